import { defineService, oneOf, positional, z } from '../../src/service/index.js';

const LEVELS = {
  debug: 'debug',
  info: 'info',
  warn: 'warn',
  warning: 'warn',
  error: 'error',
  crit: 'critical',
  critical: 'critical',
} as const;

export default defineService({
  summary: "Write messages to the daemon's own log.",
  notes: 'A message below `loglevel` is not shown. Line breaks are escaped, so that a message stays one line.',
  testedAgainst: 'the log',
  options: z.object({}),
  address: positional({
    level: oneOf('debug', 'info', 'warn', 'warning', 'error', 'crit', 'critical')
      .prefault('info')
      .describe('Level of the line.'),
  }),
  example: "targets = {'info': ['info'], 'crit': ['crit']}",
  open: ({ log }) => ({
    sendBatch(jobs) {
      for (const { address, message } of jobs) log[LEVELS[address.level]](message);
    },
  }),
});
