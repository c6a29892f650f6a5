export const HID = 0x1812;

/** The characteristics of the HID service. */
export const Hid = {
  Information: 0x2a4a,
  Map: 0x2a4b,
  ControlPoint: 0x2a4c,
  Report: 0x2a4d,
  Mode: 0x2a4e,
  BootKeyboardIn: 0x2a22,
  BootKeyboardOut: 0x2a32,
  BootMouseIn: 0x2a33,
};
