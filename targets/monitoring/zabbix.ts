import type { ConnectionOptions } from 'node:tls';
import {
  clientCertificate,
  Dialogue,
  defineService,
  type Endpoint,
  flag,
  type Job,
  port,
  positional,
  Rejected,
  secret,
  type TlsOptions,
  text,
  Unavailable,
  z,
} from '../../src/service/index.js';
import { dataText } from '../shared/data-content.js';
import { NOTHING_TO_STORE, timeOf, UNFILLED } from '../shared/reading.js';
import { isMissingWord } from '../shared/values.js';

const MAGIC = Buffer.from('ZBXD\x01');
const HEADER_BYTES = MAGIC.length + 8;
/** Up to this age, the server's clock says when a value was measured. */
const FRESH_MS = 5000;

const zabbixOptions = z.object({
  host: text.prefault('MQTT_BUS').describe('The Zabbix host that has the discovery rule.'),
  discovery_key: text.prefault('mqtt.discovery').describe('Key of that rule.'),
  tls: flag.prefault(false).describe('True connects with TLS and a certificate.'),
  certfile: text.optional().describe('File with the client certificate.'),
  keyfile: text.optional().describe('File with its key.'),
  psk_identity: text.optional().describe('Identity of a pre-shared key, which turns TLS on.'),
  psk: secret
    .refine((key) => /^([\da-f]{2}){16,}$/i.test(key), 'must be at least 32 hexadecimal digits')
    .optional()
    .describe('The pre-shared key.'),
});

const reply = z.object({ response: z.string(), info: z.string().default('') });

interface Item {
  host: string;
  key: string;
  value: string;
  clock?: number;
  ns?: number;
}

/** Of values with the same `clock` and `ns`, Zabbix keeps one. */
function clockOf(job: Job<unknown>): Pick<Item, 'clock' | 'ns'> {
  if (!job.data.time && Date.now() - job.time <= FRESH_MS) return {};
  const microseconds = Math.round(timeOf(job) * 1000);
  return { clock: Math.floor(microseconds / 1e6), ns: (microseconds % 1e6) * 1000 };
}

export default defineService({
  summary: 'Send values to Zabbix trapper items, and announce hosts to low-level discovery.',
  notes:
    'The data must hold `client`, the Zabbix host, and `key`, the item; named topic levels can supply both, as in ' +
    '`zabbix/item/{client}/{key}`. With `status_key` in place of `key`, the client is first announced to the ' +
    'discovery rule as `{#MQTTHOST}`. A value keeps its `_time` or, if it had to wait, the time of its arrival.',
  options: zabbixOptions,
  address: positional({
    server: text.describe('The Zabbix server or proxy.'),
    port: port.prefault(10_051).describe('Port of its trapper.'),
  }),
  example: "host = mqttwarn01\ntargets = {'trapper': ['zabbix.example.org', 10051]}",
  open({ options, tls }) {
    const encryption = encryptionOf(options, tls);
    return {
      async send(job, signal) {
        const { address, data, message } = job;
        if (job.unfilled) throw UNFILLED;
        const trapper = { host: address.server, port: address.port, tls: encryption };
        const [host, statusKey] = [dataText(data, 'client'), dataText(data, 'status_key')];
        const key = statusKey ?? dataText(data, 'key');
        if (!host || !key) throw new Rejected('the data must hold "client", and "key" or "status_key"');
        if (statusKey) {
          const value = JSON.stringify({ data: [{ '{#MQTTHOST}': host }] });
          await submit(trapper, { host: options.host, key: options.discovery_key, value }, Rejected, signal);
        }
        const item = { host, key, value: message, ...clockOf(job) };
        // Discovery takes a while to create the item, so a status is worth further attempts.
        await submit(trapper, item, statusKey ? Error : Rejected, signal).catch((error: unknown) => {
          // Only Zabbix knows whether the item holds text.
          throw error instanceof Rejected && isMissingWord(message.trim()) ? NOTHING_TO_STORE : error;
        });
      },
      probe: ({ server, port }, signal) => Dialogue.probe({ host: server, port, tls: encryption }, signal),
    };
  },
});

function encryptionOf(options: z.output<typeof zabbixOptions>, tls: TlsOptions): ConnectionOptions | undefined {
  const { psk_identity: identity, psk, certfile, keyfile } = options;
  if (identity || psk) {
    if (!identity || !psk) throw new Error('psk_identity and psk go together');
    // The key itself proves who the server is.
    const pskCallback = (): { identity: string; psk: Buffer } => ({ identity, psk: Buffer.from(psk, 'hex') });
    return { pskCallback, ciphers: 'PSK+AES128', maxVersion: 'TLSv1.2', checkServerIdentity: () => undefined };
  }
  if (!options.tls && !certfile) return undefined;
  return { ...tls, ...clientCertificate(certfile, keyfile) };
}

/** Zabbix answers one request on each connection. */
function submit(
  trapper: Endpoint,
  item: Item,
  Refusal: new (why: string) => Error,
  signal: AbortSignal,
): Promise<void> {
  return Dialogue.once(trapper, signal, async (zabbix) => {
    const request = Buffer.from(JSON.stringify({ request: 'sender data', data: [item] }));
    const length = Buffer.alloc(8);
    length.writeUInt32LE(request.length);
    await zabbix.write(Buffer.concat([MAGIC, length, request]));

    const header = await zabbix.read(HEADER_BYTES);
    if (!MAGIC.equals(header.subarray(0, MAGIC.length))) throw new Unavailable(`${zabbix.peer} is no Zabbix trapper`);
    const { response, info } = reply.parse(JSON.parse(String(await zabbix.read(header.readUInt32LE(MAGIC.length)))));
    if (response !== 'success') throw new Error(`Zabbix answered ${response}: ${info}`);
    if (/failed:? [1-9]/i.test(info))
      throw new Refusal(`Zabbix took no value for ${item.key} of ${item.host} (${info})`);
  });
}
