import {
  ConnectionPool,
  Dialogue,
  defineService,
  flag,
  oneLine,
  type PooledConnection,
  port,
  positional,
  Rejected,
  secret,
  type TlsOptions,
  text,
  truncateBytes,
  Unavailable,
  z,
} from '../../src/service/index.js';

/** Asterisk drops a line of more than 1024 bytes. */
const MAX_TEXT_BYTES = 1000;

const asteriskOptions = z.object({
  host: text.describe('The Asterisk server.'),
  port: port.prefault(5038).describe('Port of its manager interface.'),
  tls: flag.prefault(false).describe('True connects with TLS, usually to port 5039.'),
  username: text.describe('Manager account, which needs the `originate` permission.'),
  password: secret.describe('Its secret.'),
  extension: text.describe('The extension that an answered call goes to. It is also the caller id.'),
  context: text.describe('Its context in the dial plan.'),
});

interface Manager extends PooledConnection {
  act(action: string, fields: Record<string, string>): Promise<void>;
}

export default defineService({
  summary: 'Place a call through Asterisk, and hand the message to its dial plan.',
  notes:
    'The dial plan finds the message in the variable `text`, on one line of at most 1000 bytes. Publishers choose that ' +
    'text, so keep it out of `System()`. The message is delivered when Asterisk has queued the call, answered or not.',
  options: asteriskOptions,
  address: positional({
    channel_prefix: text.describe('What goes before the number, such as `PJSIP/`.'),
    number: text.describe('Whom to call.'),
  }),
  example: `host = localhost
username = mqttwarn
password = secret
extension = 2222
context = default
targets = {'desk': ['PJSIP/', '100']}`,
  open({ options, tls }) {
    const server = new ConnectionPool((lifetime) => logIn(options, tls, lifetime));
    return {
      send: ({ address, message }, signal) =>
        server.use(undefined, signal, (manager) =>
          manager.act('Originate', {
            Channel: address.channel_prefix + address.number,
            Exten: options.extension,
            Context: options.context,
            Priority: '1',
            CallerID: options.extension,
            Variable: `text=${asValue(message)}`,
            // Otherwise the reply waits until someone answers, and a retry after the time-out would ring again.
            Async: 'true',
          }),
        ),
      probe: (_, signal) => server.probe(undefined, signal),
      close: () => server.close(),
    };
  },
});

/** Asterisk splits variables at commas, and drops quotes and backslashes. */
function asValue(message: string): string {
  const escaped = oneLine(message).replace(/[\\",]/g, '\\$&');
  return truncateBytes(escaped, MAX_TEXT_BYTES);
}

async function logIn(
  options: z.output<typeof asteriskOptions>,
  tls: TlsOptions,
  lifetime: AbortSignal,
): Promise<Manager> {
  const ami = await Dialogue.open(
    { host: options.host, port: options.port, tls: options.tls ? tls : undefined },
    lifetime,
  );
  const act: Manager['act'] = async (action, fields) => {
    const lines = Object.entries({ Action: action, ...fields }).map(
      ([name, value]) => `${name}: ${oneLine(value)}\r\n`,
    );
    await ami.write(`${lines.join('')}\r\n`);
    const { response, message = '' } = await readResponse(ami);
    if (response !== 'Error') return;
    const isAboutSetup = action === 'Login' || /permission denied|does not exist|invalid channel/i.test(message);
    throw new (isAboutSetup ? Unavailable : Rejected)(`Asterisk refused ${action}: ${message}`);
  };
  await ami.readLine();
  await act('Login', { Username: options.username, Secret: options.password, Events: 'off' });
  return {
    get isOpen() {
      return ami.isOpen;
    },
    goodbye: () => act('Logoff', {}),
    act,
  };
}

/** The next block that is no event, with its keys in lower case. */
async function readResponse(ami: Dialogue): Promise<Record<string, string | undefined>> {
  for (;;) {
    const block: Record<string, string> = {};
    for (let line = await ami.readLine(); line; line = await ami.readLine()) {
      const [, name = '', value = ''] = /^([^:]*):\s*(.*)/.exec(line) ?? [];
      block[name.toLowerCase()] = value;
    }
    if (block.response && !block.event) return block;
  }
}
