// The names of attributes, by UUID.

/** The characteristics by which a host sets up and uses a keyboard or a mouse. */
export const HID_DEVICE_NAMES: Record<string, string> = {
  '2a00': 'Device Name',
  '2a01': 'Appearance',
  '2a05': 'Service Changed',
  '2a19': 'Battery Level',
  '2a22': 'Boot Keyboard Input',
  '2a32': 'Boot Keyboard Output',
  '2a33': 'Boot Mouse Input',
  '2a4a': 'HID Information',
  '2a4b': 'Report Map',
  '2a4c': 'HID Control Point',
  '2a4d': 'Report',
  '2a4e': 'Protocol Mode',
  '2a50': 'PnP ID',
};

/** The strings of the Device Information service, and the device's name. */
export const TEXT_NAMES: Record<string, string> = {
  '2a00': 'Device Name',
  '2a24': 'Model Number',
  '2a25': 'Serial Number',
  '2a26': 'Firmware Revision',
  '2a27': 'Hardware Revision',
  '2a28': 'Software Revision',
  '2a29': 'Manufacturer Name',
};

export const ATTRIBUTE_NAMES: Record<string, string> = {
  ...HID_DEVICE_NAMES,
  ...TEXT_NAMES,
  '1800': 'Generic Access',
  '1801': 'Generic Attribute',
  '180a': 'Device Information',
  '180f': 'Battery',
  '1812': 'HID',
  '2800': 'Primary Service',
  '2801': 'Secondary Service',
  '2802': 'Include',
  '2803': 'Characteristic',
  '2901': 'User Description',
  '2902': 'CCC',
  '2904': 'Presentation Format',
  '2907': 'External Report Reference',
  '2908': 'Report Reference',
  '2a04': 'Preferred Connection Parameters',
  '2aa6': 'Central Address Resolution',
  '2b29': 'Client Supported Features',
  '2b2a': 'Database Hash',
  '2b3a': 'Server Supported Features',
  '6e400001b5a3f393e0a9e50e24dcca9e': 'Nordic UART',
  '6e400002b5a3f393e0a9e50e24dcca9e': 'UART RX',
  '6e400003b5a3f393e0a9e50e24dcca9e': 'UART TX',
};
