import {
  defineService,
  type Job,
  MqttPublisher,
  port,
  positional,
  publishJobs,
  qos,
  Rejected,
  secret,
  text,
  z,
} from '../../src/service/index.js';
import { cached } from '../shared/cache.js';

const MAX_BYTES = 256 * 1024;

const address = positional({
  device_id: text.refine((id) => !/[/+#]/.test(id), 'cannot hold /, + or #').describe('Id of the device.'),
  sas_token: secret.describe("The device's shared access signature."),
});

type Device = z.output<typeof address>;

export default defineService({
  summary: 'Send device-to-cloud messages to an Azure IoT Hub.',
  notes: 'A message over 256 KiB becomes a dead letter. Messages wait while the token is expired.',
  testedAgainst: 'Mosquitto with TLS',
  options: z.object({
    iothubname: text.describe('Name of the hub.'),
    qos: qos
      .refine((level) => level < 2, 'must be 0 or 1')
      .prefault(0)
      .describe('Quality of service, 0 or 1.'),
    hostname: text.optional().describe('Host to connect to, in place of `HUB.azure-devices.net`.'),
    port: port.prefault(8883).describe('Port to connect to.'),
  }),
  address,
  example:
    "iothubname = my-hub\nqos = 1\ntargets = {'boiler': ['boiler-1', 'SharedAccessSignature sr=my-hub&sig=abc&se=1900000000']}",
  open({ options, tls }) {
    const hub = `${options.iothubname}.azure-devices.net`;
    // The hub allows each device one connection.
    const devices = new Map<string, MqttPublisher>();
    const publisherFor = ({ device_id, sas_token }: Device): MqttPublisher =>
      cached(
        devices,
        device_id,
        () =>
          new MqttPublisher({
            scheme: 'mqtts',
            hostname: options.hostname ?? hub,
            port: options.port,
            protocol: 4,
            clientId: device_id,
            username: `${hub}/${device_id}/?api-version=2018-06-30`,
            password: sas_token,
            tls: () => tls,
          }),
      );
    const destination = ({ address, body }: Job<Device>): { topic: string; qos: typeof options.qos; retain: false } => {
      if (Buffer.byteLength(body) > MAX_BYTES) throw new Rejected('IoT Hub takes at most 256 KiB in a message');
      return { topic: `devices/${address.device_id}/messages/events/`, qos: options.qos, retain: false };
    };
    return {
      sendBatch: (jobs, signal) => publishJobs(publisherFor(jobs[0].address), jobs, destination, signal),
      probe: (device, signal) => publisherFor(device).connect(signal),
      close: () => Promise.all([...devices.values()].map((publisher) => publisher.close())),
    };
  },
});
