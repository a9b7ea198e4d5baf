import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { abortable, type Endpoint, Unavailable } from '../../../src/service/index.js';

const SEARCH_MS = 5000;
const REPEAT_MS = 1000;
const MDNS_PORT = 5353;

/** Finds a Cast device by the name that its users see. `responder` is asked in place of the whole network. */
export async function discover(name: string, signal: AbortSignal, responder?: Endpoint): Promise<Endpoint> {
  const { Bonjour } = await import('bonjour-service');
  // The library would crash the process if it could not bind, so the socket is bound here.
  const socket = createSocket({ type: 'udp4', reuseAddr: true });
  const direct = responder && { ip: responder.host, port: responder.port, multicast: false };
  const options: object = { socket, bind: false, ...direct };
  const bonjour = new Bonjour(options, () => {});
  socket.removeAllListeners('error').on('error', () => {});
  let repeating: NodeJS.Timeout | undefined;
  let deadline: NodeJS.Timeout | undefined;
  try {
    await once(responder ? socket.bind(0, responder.host) : socket.bind(MDNS_PORT), 'listening');
    const search = new Promise<Endpoint>((resolve, reject) => {
      const browser = bonjour.find({ type: 'googlecast' }, ({ txt, port, addresses = [], referer }) => {
        const host = addresses.find((address) => address.includes('.')) ?? referer?.address;
        if (host && String(txt?.fn).toLowerCase() === name.toLowerCase()) resolve({ host, port });
      });
      repeating = setInterval(() => browser.update(), REPEAT_MS);
      deadline = setTimeout(() => reject(new Unavailable(`found no Cast device named ${name}`)), SEARCH_MS);
    });
    return await abortable(search, signal);
  } finally {
    clearInterval(repeating);
    clearTimeout(deadline);
    bonjour.destroy();
  }
}
