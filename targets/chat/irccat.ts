import {
  Dialogue,
  defineService,
  oneLine,
  port,
  positional,
  scalar,
  text,
  truncateBytes,
  z,
} from '../../src/service/index.js';

/** IRC relays 512 bytes, which include the bot's name and the channel. */
const MAX_LINE_BYTES = 400;
/** Networks throw out a bot that floods. */
const MAX_LINES = 20;
const COLOURS: Record<number, string> = { 1: '%GREEN', 2: '%RED' };

const channel = scalar('a channel such as #house', (name) =>
  /^\S+$/.test(name) ? name.replace(/^(?![#@])/, '#') : undefined,
);

export default defineService({
  summary: 'Say messages on IRC through an irccat bot.',
  notes: 'Priority 1 is green, and 2 red. A message is cut to 20 lines of 400 bytes.',
  options: z.object({}),
  address: positional({
    host: text.describe('Where irccat runs.'),
    port: port.describe('Its port.'),
    channel: channel.describe('`#channel`, `@nick`, or several with commas between them.'),
  }),
  example: "targets = {'house': ['localhost', 12345, '#house']}",
  open: () => ({
    async send({ address, message, priority }, signal) {
      const lines = message.split(/[\r\n]+/).filter((line) => line.trim());
      if (lines.length > MAX_LINES) lines.splice(MAX_LINES - 1, lines.length, '…');
      // The irccats differ on where a second line goes, so each line has a connection of its own.
      for (const line of lines) {
        const said = `${COLOURS[priority] ?? ''}${truncateBytes(oneLine(line), MAX_LINE_BYTES)}`;
        await Dialogue.once(address, signal, (irccat) => irccat.write(`${address.channel} ${said}\n`));
      }
    },
    probe: (address, signal) => Dialogue.probe(address, signal),
  }),
});
