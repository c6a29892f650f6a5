/** What a HID device offers. */
export interface HidLayout {
  boot: 'keyboard' | 'mouse';
  reportMap: Buffer;
  inputs: { id: number; size: number }[];
  /** The id of the report that sets the LEDs. */
  output?: number;
}

/** The SDK's keyboard sample. An id of 0 is left out of the map. */
export function keyboardLayout(id: number): HidLayout {
  const idItem = id ? `85${id.toString(16).padStart(2, '0')}` : '';
  const inputs = '050719E029E715002501750195088102' + '950175088101' + '95067508150025650507190029658100';
  const reportMap = Buffer.from(`05010906A101${idItem}${inputs}${idItem}950575010508190129059102950175039101C0`, 'hex');
  return { boot: 'keyboard', reportMap, inputs: [{ id, size: 8 }], output: id };
}

/** Keys in report 1, and one 16-bit consumer usage in report 2. */
export function mediaKeyboardLayout(): HidLayout {
  const keyboard = keyboardLayout(1);
  const consumer = Buffer.from('050C0901A1018502150026FF0319002AFF03751095018100C0', 'hex');
  return {
    ...keyboard,
    reportMap: Buffer.concat([keyboard.reportMap, consumer]),
    inputs: [...keyboard.inputs, { id: 2, size: 2 }],
  };
}

/** The SDK's mouse sample: buttons, wheel and pan in report 1, movement in 2, and media keys in 3. */
export const MOUSE_LAYOUT: HidLayout = {
  boot: 'mouse',
  reportMap: Buffer.from(
    '05010902A10185010901A1009505750105091901290515002501810295017503810175089501050109381581257F8106050C0A380295018106C0' +
      '85020901A100750C95020501093009311601F826FF078106C0C0' +
      '050C0901A1018503150025017501950109CD81060A8301810609B5810609B6810609EA810609E981060A250281060A24028106C0',
    'hex',
  ),
  inputs: [
    { id: 1, size: 3 },
    { id: 2, size: 3 },
    { id: 3, size: 1 },
  ],
};

export const MOUSE_MOVEMENT_REPORT = 2;

/** Two signed values of 12 bits, or of 8 in boot mode. */
export const mouseMovement = (x: number, y: number, boot: boolean): Buffer =>
  boot ? Buffer.of(0, x, y) : Buffer.of(x, ((x >> 8) & 0x0f) | (y << 4), y >> 4);
