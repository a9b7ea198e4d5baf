import {
  type Answers,
  defineService,
  httpUrl,
  positional,
  secret,
  text,
  truncateBytes,
  z,
} from '../../src/service/index.js';

/** Google's push service carries 4096 bytes, the other fields included. */
const MAX_MESSAGE_BYTES = 3500;

/** Errors come as text with status 200. */
const AUTOREMOTE: Answers = {
  success: ({ text }) => !/error|invalid|not ?registered|not a valid/i.test(text),
  unavailable: /not ?registered|not a valid|invalid ?(key|registration)/i,
};

/** Tasker takes what follows `=:=` for a command, and knows no escape for it. */
function keepInField(data: string): string {
  if (data.includes('=:=')) throw new Error('=:= cannot be escaped for AutoRemote');
  return data;
}

export default defineService({
  summary: 'Send messages to Tasker and other AutoRemote clients.',
  notes: 'The topic goes as the sender.',
  options: z.object({
    base_url: httpUrl.prefault('https://autoremotejoaomgcd.appspot.com').describe('Address of the API.'),
  }),
  address: positional({
    api_key: secret.describe('Personal key of the device.'),
    password: secret.optional().describe('The password set on the device.'),
    target: text.optional().describe('Target, by which the device can filter.'),
    group: text.optional().describe('Of the waiting messages in a group, only the last is delivered.'),
    ttl: text.optional().describe('Seconds for which delivery is tried.'),
  }),
  example: "targets = {'phone': ['APA91bExampleKey', None, 'house', None, 300]}",
  markup: () => () => keepInField,
  open: ({ options, http }) => ({
    async send({ address: { api_key, group, ...rest }, message, topic }, signal) {
      await http.get(`${options.base_url}/sendmessage`, {
        query: {
          key: api_key,
          message: truncateBytes(message, MAX_MESSAGE_BYTES),
          sender: topic,
          collapseKey: group,
          ...rest,
        },
        answers: AUTOREMOTE,
        signal,
      });
    },
  }),
});
