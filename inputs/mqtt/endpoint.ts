import { readFileSync } from 'node:fs';
import type { ConnectionOptions } from 'node:tls';
import type { Settings } from '../../src/config/settings.js';
import type { MqttEndpoint } from '../../src/service/mqtt/connect.js';

/** The daemon's broker, for a clean session without a will. */
export function brokerEndpoint(settings: Settings, clientId: string): MqttEndpoint {
  const { scheme, hostname, port, path, username, password, protocol, keepalive } = settings;
  const address = { scheme, hostname, port, path, tls: () => tls(settings) };
  return { ...address, username, password, protocol, keepalive, clientId, hasUrlOption: true };
}

function tls({ ca_certs, certfile, keyfile, tls_version, tls_insecure }: Settings): ConnectionOptions {
  return {
    ca: ca_certs && readFileSync(ca_certs),
    cert: certfile && readFileSync(certfile),
    // One file may hold both.
    key: certfile && readFileSync(keyfile ?? certfile),
    minVersion: tls_version,
    rejectUnauthorized: !tls_insecure,
  };
}
