// Opens a service with the example from its own definition, and takes all that it sends to the test's servers.
import net from 'node:net';
import fc from 'fast-check';
import { onTestFinished, vi } from 'vitest';
import { z } from 'zod';
import { describeError } from '../../src/base/errors.js';
import type { Sign } from '../../src/service/answers.js';
import type { CatalogEntry } from '../../src/service/catalog.js';
import { HttpClient } from '../../src/service/http.js';
import { classify, Unverified } from '../../src/service/outcome.js';
import { ServiceSession } from '../../src/service/session.js';
import { makeCertificate } from './certificates.js';
import { recordingLogger } from './logger.js';
import { tempFolder } from './processes.js';
import type { Answer } from './recorder.js';
import { sampleDelivery } from './service.js';
import { setUp } from './setup.js';

/** Sections in place of the examples that name a file, need data of their own, or would ask DNS or the local network for their server. */
const SECTIONS: Record<string, () => string> = {
  apns() {
    const { cert, key } = makeCertificate(tempFolder());
    return `targets = {'app': ['${cert}', '${key}', 'org.example.app']}`;
  },
  chromecast: () => "targets = {'hall': ['127.0.0.1:8009']}",
  gss2() {
    const grant = JSON.stringify({ client_id: 'a', client_secret: 'b', refresh_token: 'c' });
    return `oauth2_storage_filename = ${tempFolder().write('grant', grant)}\ntargets = {'log': ['1AbC']}`;
  },
  http: () => "targets = {'hook': ['post', 'http://127.0.0.1/hook']}",
  slixmpp: () => "server = 127.0.0.1\nsender = a@localhost\npassword = p\ntargets = {'b': ['b@localhost']}",
  ssh: () => "host = 127.0.0.1\nuser = u\npass = p\ntargets = {'note': ['true']}",
  xmpp: () => SECTIONS.slixmpp(),
};

/** A number, with the data that some services cannot do without. */
const SAMPLE = { payload: '21', added: { apns_token: 'ab12', client: 'nas', key: 'load' } };
const TEXTS: Record<string, string> = { dnsupdate: '192.0.2.1' };

const realConnect = net.Socket.prototype.connect;
const realRequest = HttpClient.prototype.request;

/**
 * Takes every connection of the current test to this port, whatever its host. HTTP requests lose their TLS on the way.
 * Returns the sign of success of each request.
 */
function divertTo(port: number) {
  const signs: (Sign | undefined)[] = [];
  const spies = [
    vi.spyOn(net.Socket.prototype, 'connect').mockImplementation(function (this: net.Socket, ...given) {
      const listener = given.flat().find((argument) => typeof argument === 'function');
      return realConnect.call(this, { host: '127.0.0.1', port }, listener);
    }),
    vi.spyOn(HttpClient.prototype, 'request').mockImplementation(function (this: HttpClient, method, url, request) {
      signs.push(request.answers?.success);
      const { pathname, search } = new URL(url);
      return realRequest.call(this, method, `http://127.0.0.1:${port}${pathname}${search}`, request);
    }),
  ];
  onTestFinished(() => {
    for (const spy of spies) spy.mockRestore();
  });
  return signs;
}

function sampleOf(schema): unknown {
  const { const: constant, enum: choices, anyOf, type, required = [], properties, minItems = 0, items } = schema;
  if (constant !== undefined || choices) return constant ?? choices?.[0];
  if (anyOf) return sampleOf(anyOf[0]);
  if (type === 'object') return Object.fromEntries(required.map((name) => [name, sampleOf(properties[name])]));
  if (type === 'array') return Array.from({ length: minItems }, () => sampleOf(items));
  return { string: '1', number: 1, integer: 1, boolean: true }[type] ?? null;
}

/** A reply that shows this sign, for a provider whose real one is not in `providers.ts`. */
export function replyWith(sign: Sign | undefined): Answer {
  if (Array.isArray(sign)) return replyWith(sign[0]);
  if (typeof sign === 'number') return { status: sign };
  if (sign instanceof RegExp) return { body: fc.sample(fc.stringMatching(new RegExp(sign.source)), { seed: 1 })[0] };
  if (!(sign instanceof z.ZodType)) return {};
  return { json: sampleOf(z.toJSONSchema(sign, { io: 'input', unrepresentable: 'any' })) };
}

/** `timeout` is in milliseconds. */
export async function openExample(entry: CatalogEntry, port: number, timeout = 20_000) {
  const signs = divertTo(port);
  const section = SECTIONS[entry.name]?.() ?? (await entry.load()).example;
  const [target] = (await setUp(`[config:${entry.name}]\n${section}\n[rule]\ntargets = ${entry.name}`)).targets.all;
  const service = { ...target.service, policy: { ...target.service.policy, timeout } };
  const broker = { publish: () => Promise.reject(new Error('this test has no broker')) };
  const session = new ServiceSession(service, { log: recordingLogger(), broker });
  onTestFinished(() => session.close());
  const sample = { ...SAMPLE, payload: TEXTS[entry.name] ?? SAMPLE.payload };
  return {
    signs,
    session,
    /** The error of one send, if it has one. */
    send: (): Promise<unknown> =>
      session.send(target, [sampleDelivery(sample, target)]).then(
        (failures) => [...failures.values()][0],
        (error) => error,
      ),
    /** What `check --connect` would say. */
    probe: () =>
      session.probe(target).then(
        (tested) => (tested ? 'ok' : 'untested'),
        (error) => (error instanceof Unverified ? 'untested' : 'failed'),
      ),
  };
}

export function outcomeOf(error: unknown) {
  return error === undefined ? 'delivered' : `${classify(error)}: ${describeError(error)}`;
}
