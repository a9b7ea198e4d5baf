import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import {
  type Answers,
  defineService,
  HttpClient,
  httpUrl,
  isDict,
  type Job,
  own,
  positional,
  Rejected,
  type TlsOptions,
  text,
  toJson,
  truncateBytes,
  Unavailable,
  z,
} from '../../src/service/index.js';
import { cached } from '../shared/cache.js';

const MAX_PAYLOAD_BYTES = 4096;
/** JSON spells a control character with six bytes. */
const LONGEST_ESCAPE = 6;

const address = positional({
  cert_file: text.describe('The push certificate, as PEM.'),
  key_file: text.describe('Its key, as PEM without a password.'),
  bundle_id: text.optional().describe('Id of the app. By default, the one in the certificate.'),
});

type Address = z.output<typeof address>;

interface Provider {
  http: HttpClient;
  bundleId: string | undefined;
}

function loadProvider({ cert_file, key_file, bundle_id }: Address, tls: TlsOptions): Provider {
  try {
    const [cert, key] = [readFileSync(cert_file), readFileSync(key_file)];
    const bundleId = bundle_id ?? /^UID=(.+)$/m.exec(new X509Certificate(cert).subject)?.[1];
    return { http: new HttpClient({ ...tls, cert, key, allowH2: true }), bundleId };
  } catch (cause) {
    throw new Unavailable(`cannot load ${cert_file} and ${key_file}`, { cause });
  }
}

function deviceToken({ data }: Job<Address>): string {
  const token = data.get('apns_token');
  if (typeof token === 'string' && /^[\da-f]+$/i.test(token)) return token;
  throw new Rejected(token === undefined ? 'the data has no apns_token' : 'apns_token is not hexadecimal text');
}

function notification({ message, data }: Job<Address>): string {
  const payload = data.get('_json');
  const custom = isDict(payload) && own(payload, 'custom');
  for (let room = MAX_PAYLOAD_BYTES; room > LONGEST_ESCAPE; ) {
    const aps = { alert: truncateBytes(message, room), sound: 'default', badge: 1 };
    const body = toJson({ ...(isDict(custom) ? custom : {}), aps }, { strict: true });
    const excess = Buffer.byteLength(body) - MAX_PAYLOAD_BYTES;
    if (excess <= 0) return body;
    room -= Math.ceil(excess / LONGEST_ESCAPE);
  }
  throw new Rejected(`the custom data leaves no room for the message in ${MAX_PAYLOAD_BYTES} bytes`);
}

const APPLE: Answers = {
  success: (reply) => reply.header('apns-id') !== undefined,
  unavailable: z.object({ reason: z.literal(['BadTopic', 'MissingTopic', 'TopicDisallowed', 'IdleTimeout']) }),
  // The app is no longer on that device.
  rejected: 410,
  // This limit is for one device.
  failed: z.object({ reason: z.literal('TooManyRequests') }),
};

export default defineService({
  summary: "Push alerts to your own iOS app through Apple's HTTP/2 API.",
  notes:
    "The data must hold the device's `apns_token`. The members of a payload's `custom` object go to the app. " +
    'For a development build, set `base_url` to `https://api.sandbox.push.apple.com`.',
  options: z.object({ base_url: httpUrl.prefault('https://api.push.apple.com').describe('Address of the API.') }),
  address,
  example: "targets = {'prod': ['/etc/mqttwarn/prod.crt', '/etc/mqttwarn/prod.key']}",
  open({ options, tls }) {
    const providers = new Map<Address, Provider>();
    return {
      send(job, signal) {
        const url = `${options.base_url}/3/device/${deviceToken(job)}`;
        const provider = cached(providers, job.address, () => loadProvider(job.address, tls));
        const headers = {
          'apns-push-type': 'alert',
          'apns-topic': provider.bundleId,
          'content-type': 'application/json',
        };
        return provider.http.post(url, { headers, body: notification(job), answers: APPLE, signal });
      },
      close: () => Promise.all([...providers.values()].map(({ http }) => http.close())),
    };
  },
});
