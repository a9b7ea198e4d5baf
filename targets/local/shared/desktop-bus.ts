// Pop-ups through the desktop's notification server, as freedesktop.org specifies them.
import net from 'node:net';
import { unescape as percentDecode } from 'node:querystring';
import type { MessageBus } from '@homebridge/dbus-native';
import {
  abortable,
  type Connection,
  ConnectionPool,
  contentOf,
  type Job,
  optionalDriver,
  type PooledConnection,
  Rejected,
  text,
  truncate,
  Unavailable,
  z,
} from '../../../src/service/index.js';
import { entityEscaper } from '../../shared/markup.js';
import { priorityOn } from '../../shared/urgency.js';

declare module '@homebridge/dbus-native' {
  export function sessionBus(options: { stream: net.Socket; authMethods: string[] }): MessageBus;
}

const SERVER = 'org.freedesktop.Notifications';
const ICON = 'network-server';
const MAX_LENGTH = 4000;
/** Low, normal and critical. A critical pop-up stays until it is dismissed. */
const URGENCIES = [0, 0, 1, 1, 2] as const;

export const busOptions = z.object({
  bus: text
    .optional()
    .describe("Address of the desktop's bus, such as `unix:path=/run/user/1000/bus`. Default: this session's."),
});

export interface PopUp {
  application: string;
  summary: string;
  body: string;
  /** In milliseconds. Without it, the desktop decides. */
  expiry?: number;
  sound?: boolean;
}

interface Desktop extends PooledConnection {
  call(member: string, signature?: string, body?: unknown[]): Promise<unknown>;
}

function socketOf(address = process.env.DBUS_SESSION_BUS_ADDRESS): net.NetConnectOpts {
  if (!address) return { path: `${process.env.XDG_RUNTIME_DIR ?? `/run/user/${process.getuid?.()}`}/bus` };
  const [, kind, name] = /(?:^|;)unix:(?:[^;]*,)?(path|abstract)=([^,;]+)/.exec(address) ?? [];
  if (!name) throw new Unavailable(`${address} is not the address of a bus on a Unix socket`);
  // Node.js 20 pads the name of an abstract socket, and so finds no such bus.
  return { path: (kind === 'abstract' ? '\0' : '') + percentDecode(name) };
}

async function connect(address: string | undefined, lifetime: AbortSignal): Promise<Desktop> {
  const driver = await optionalDriver('@homebridge/dbus-native', import('@homebridge/dbus-native'));
  const stream = net.connect({ ...socketOf(address), signal: lifetime });
  const bus = driver.default.sessionBus({ stream, authMethods: ['EXTERNAL'] });
  const broken = new AbortController();
  const end = (cause?: unknown): void => broken.abort(new Unavailable("cannot reach the desktop's bus", { cause }));
  bus.connection.on('error', end).on('end', end);
  return {
    get isOpen() {
      return !broken.signal.aborted;
    },
    call(member, signature, body) {
      const method = { destination: SERVER, interface: SERVER, path: '/org/freedesktop/Notifications', member };
      const reply = new Promise((resolve, reject) => {
        bus.invoke({ ...method, signature, body }, (error, value) => {
          if (error) reject(new Unavailable(`the desktop shows no notifications: ${error.message ?? error.name}`));
          else resolve(value);
        });
      });
      return abortable(reply, broken.signal);
    },
  };
}

/** Notification servers know these three entities, and some no others. */
const escapeMarkup = entityEscaper(/[&<>]/g);

/** What a pop-up can show of a text. */
export function displayable(given: string): string {
  if (given.includes('\0')) throw new Rejected('a notification cannot hold a NUL character');
  return truncate(given, MAX_LENGTH);
}

/** `popUpOf` gets the job's message as text, or the name of a binary payload. */
export function showOnDesktop<Address>(
  options: z.output<typeof busOptions>,
  popUpOf: (job: Job<Address>, message: string) => PopUp,
): Connection<Address> {
  const desktop = new ConnectionPool<Desktop>((lifetime) => connect(options.bus, lifetime));
  return {
    send(job, signal) {
      const { application, summary, body, expiry = -1, sound } = popUpOf(job, contentOf(job).message);
      const hints: unknown[] = [['urgency', ['y', priorityOn(URGENCIES, job)]]];
      if (sound !== undefined)
        hints.push(sound ? ['sound-name', ['s', 'message-new-instant']] : ['suppress-sound', ['b', true]]);
      return desktop.use(undefined, signal, async ({ call }) => {
        const capabilities = await call('GetCapabilities');
        const readsMarkup = Array.isArray(capabilities) && capabilities.includes('body-markup');
        const shown = readsMarkup ? escapeMarkup(displayable(body)) : displayable(body);
        await call('Notify', 'susssasa{sv}i', [
          displayable(application),
          0,
          ICON,
          displayable(summary),
          shown,
          [],
          hints,
          expiry,
        ]);
      });
    },
    probe: (_, signal) => desktop.use(undefined, signal, ({ call }) => call('GetCapabilities')),
    close: () => desktop.close(),
  };
}
