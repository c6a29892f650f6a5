import { expect, test } from 'vitest';
import { Chip } from './chip.js';

test('a chip whose registers cannot be written serves for one boot, and a second is a configuration error', () => {
  const [chip, noProcess] = [new Chip(1), 0];
  chip.seedOfNextBoot();
  expect(() => chip.imprint(noProcess)).not.toThrow();
  chip.seedOfNextBoot();
  expect(() => chip.imprint(noProcess)).toThrow(
    expect.objectContaining({ name: 'ConfigError', details: expect.objectContaining({ code: 'no-lasting-address' }) }),
  );
});
