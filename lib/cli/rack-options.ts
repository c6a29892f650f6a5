import type { Command } from 'commander';

export const withRackOptions = (command: Command): Command =>
  command
    .option('--boards <file>', 'the boards file to use (default: HILWRIGHT_BOARDS, or boards.json beside the config)')
    .option('--station <name>', 'use only this station (default: HILWRIGHT_STATION)');
