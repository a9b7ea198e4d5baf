import { defineService, positional, probeProgram, runProgram, text, z } from '../../src/service/index.js';

export default defineService({
  summary: 'Speak messages aloud on macOS.',
  testedAgainst: 'a stand-in for say',
  options: z.object({ program: text.prefault('/usr/bin/say').describe('Path of the `say` program.') }),
  address: positional({ voice: text.optional().describe("A name from `say -v '?'`. Default: the system's voice.") }),
  example: "targets = {'alex': ['Alex']}",
  defaults: { timeout: '2m' },
  open: ({ options: { program } }) => ({
    send: ({ address: { voice }, message }, signal) =>
      runProgram(program, ['-f', '-', ...(voice ? [`--voice=${voice}`] : [])], { input: message, signal }),
    probe: () => probeProgram(program),
  }),
});
