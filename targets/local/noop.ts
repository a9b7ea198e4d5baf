import { defineService, noAddress, Rejected, z } from '../../src/service/index.js';

export default defineService({
  summary: 'Send nothing, for trying out a configuration.',
  notes: 'A message that contains `fail` is rejected, which shows what happens to a dead letter.',
  testedAgainst: 'the log',
  options: z.object({}),
  address: noAddress,
  example: "targets = {'nowhere': []}",
  open: ({ log }) => ({
    send({ message }) {
      if (message.includes('fail')) throw new Rejected('the message contains "fail"');
      log.info('Took a message and sent nothing');
    },
  }),
});
