import { readFileSync } from 'node:fs';
import type { ConnectionOptions, SecureVersion } from 'node:tls';
import {
  clientCertificate,
  type Data,
  defineService,
  type Format,
  fillTopic,
  flag,
  MissingField,
  type MqttEndpoint,
  MqttPublisher,
  oneOf,
  port,
  positional,
  publishJobs,
  qos,
  randomClientId,
  secret,
  type TlsOptions,
  templated,
  text,
  z,
} from '../../src/service/index.js';
import { cached } from '../shared/cache.js';
import { type Override, overrideFile } from './shared/mqtt-override.js';

const options = z.object({
  hostname: text.prefault('localhost').describe('Host of the broker.'),
  port: port.prefault(1883).describe('Port of the broker.'),
  qos: qos.prefault(0).describe('Quality of service.'),
  retain: flag.prefault(false).describe('Whether the broker keeps the message for later subscribers.'),
  username: text.optional().describe('User to log in as.'),
  password: secret.optional().describe('Its password.'),
  client_id: text.optional().describe('Client id. By default it is random.'),
  tls: flag.prefault(false).describe('Connect with TLS. `ca_certs` turns it on too.'),
  certfile: text.optional().describe('Client certificate, for TLS.'),
  keyfile: text.optional().describe('Its key.'),
  protocol: oneOf('3', '4', '5').optional().describe('3 is MQTT 3.1 and 4 is 3.1.1. By default 5 is tried, then 4.'),
});

type Options = z.output<typeof options>;

function merge(section: Options, file: Override | undefined): Options {
  const merged = { ...section, ...file?.defaults };
  const isElsewhere = merged.hostname !== section.hostname || merged.port !== section.port;
  // The section's credentials are for the section's broker.
  const { username, password } = file?.auth ?? (isElsewhere ? {} : section);
  const { certfile, keyfile } = file?.tls ?? (isElsewhere ? {} : section);
  return { ...merged, username, password, certfile, keyfile, tls: section.tls || file?.tls !== undefined };
}

function endpoint(broker: Options, trust: TlsOptions, file: Override['tls'] = {}): MqttEndpoint {
  const { hostname, port, username, password, certfile, keyfile, protocol } = broker;
  const tls = (): ConnectionOptions => ({
    ...trust,
    ...(file.ca_certs && { ca: readFileSync(file.ca_certs) }),
    ...clientCertificate(certfile, keyfile),
    minVersion: file.tls_version?.replace('tls', 'TLS').replace('_', '.') as SecureVersion | undefined,
    ciphers: file.ciphers,
  });
  return {
    scheme: broker.tls || trust.ca ? 'mqtts' : 'mqtt',
    clientId: broker.client_id ?? randomClientId(),
    protocol: protocol && ({ 3: 3, 4: 4, 5: 5 } as const)[protocol],
    hostname,
    port,
    username,
    password,
    tls,
  };
}

function topicFor(topic: Format, data: Data): string {
  try {
    return fillTopic(topic, data);
  } catch (error) {
    if (error instanceof Error && error.cause instanceof MissingField) return topic.source;
    throw error;
  }
}

export default defineService({
  summary: 'Publish to another MQTT broker.',
  notes:
    'A topic whose placeholder cannot be filled is used as written. The override file takes `hostname`, `port`, ' +
    '`client_id`, `qos` and `retain` under `[defaults]`; `username` and `password` under `[auth]`; and `ca_certs`, ' +
    "`certfile`, `keyfile`, `tls_version` and `ciphers` under `[tls]`. The section's credentials never go to a " +
    'broker that the file names.',
  testedAgainst: 'Mosquitto',
  options,
  address: positional({
    topic: templated.describe('Topic to publish to.'),
    file: overrideFile.optional().describe("An INI file whose options beat the section's."),
  }),
  example: "hostname = broker.example.org\nqos = 1\ntargets = {'copy': ['site-a/{_topic}']}",
  republishes: (section, { topic, file }) => ({ topic, broker: merge(section, file) }),
  open({ options: section, tls }) {
    const publishers = new Map<string, MqttPublisher>();
    const publisherFor = (file: Override | undefined): MqttPublisher => {
      const { qos, retain, ...broker } = merge(section, file);
      const key = JSON.stringify([broker, file?.tls]);
      return cached(publishers, key, () => new MqttPublisher(endpoint({ ...broker, qos, retain }, tls, file?.tls)));
    };
    return {
      sendBatch(jobs, signal) {
        const { topic, file } = jobs[0].address;
        const { qos, retain } = merge(section, file);
        return publishJobs(
          publisherFor(file),
          jobs,
          ({ data }) => ({ topic: topicFor(topic, data), qos, retain }),
          signal,
        );
      },
      probe: ({ file }, signal) => publisherFor(file).connect(signal),
      close: () => Promise.all([...publishers.values()].map((publisher) => publisher.close())),
    };
  },
});
