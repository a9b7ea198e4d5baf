import { defineSchemes, parseHostAndPort, UrlProblem } from '../../../src/service/index.js';

const PROTOCOLS: Record<string, number> = { 31: 3, 311: 4, 5: 5, 50: 5 };

export default defineSchemes({
  names: ['mqtt', 'mqtts'],
  form: 'mqtt(s)://[user:password@]host[:port]/topic',
  example: 'mqtts://alerts:Pa55w0rd@broker.example.org/house/alerts',
  read(url) {
    const version = url.param('version');
    const protocol = version && PROTOCOLS[version.replace(/\D/g, '')];
    if (version && !protocol) throw new UrlProblem('version must be v3.1, v3.1.1 or v5.0');
    const { host: hostname, port } = parseHostAndPort(url.server(url.secure ? 8883 : 1883)) ?? {};
    const login = { username: url.user, password: url.password, client_id: url.param('client_id') };
    url.tolerate('session');
    return {
      limit: { length: 268_000_000, inBytes: true },
      options: {
        hostname,
        port,
        tls: url.secure,
        protocol,
        qos: url.param('qos'),
        retain: url.flag('retain'),
        ...login,
      },
      addresses: url.recipients([url.path.join('/')]).map((topic) => ({ topic })),
      destination: { server: url.server(), keys: ['topic'] },
      titleSeparator: '\r\n',
    };
  },
});
