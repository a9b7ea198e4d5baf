import { onTestFinished, vi } from 'vitest';
import { describeError } from '../../src/base/errors.js';
import { HttpClient } from '../../src/service/http.js';
import { classify } from '../../src/service/outcome.js';
import { ServiceSession } from '../../src/service/session.js';
import type { Target } from '../../src/service/target.js';
import { loadSchemes } from '../../src/urls/registry.js';
import { resolveUrl } from '../../src/urls/resolve.js';
import { recordingLogger } from './logger.js';
import { asProvider } from './providers.js';
import { type Answer, type Recorded, startRecorder } from './recorder.js';
import { type Sample, sampleDelivery } from './service.js';

/** The start of a JPEG file, as a camera would publish it. */
export const SNAPSHOT = Buffer.from([0xff, 0xd8, 0xff, 0xe0, 0, 16, 0x4a, 0x46]);

type Answering = (request: Recorded) => Answer | undefined | Promise<Answer | undefined>;

const realRequest = HttpClient.prototype.request;

/** Takes every HTTP request of the current test to a recording server, and notes the `origin` that it was for. */
export async function divertRequests(answer?: Answering) {
  const recorder = await startRecorder((request) => {
    Object.assign(request, { origin: request.headers['x-meant-for'] });
    return answer?.(request);
  });
  const spy = vi.spyOn(HttpClient.prototype, 'request');
  spy.mockImplementation(function (this: HttpClient, method, address, request) {
    const url = new URL(address);
    const headers = { ...request.headers, 'x-meant-for': url.origin };
    Object.assign(url, { protocol: 'http:', host: `127.0.0.1:${recorder.port}` });
    return realRequest.call(this, method, url.href, { ...request, headers });
  });
  onTestFinished(() => spy.mockRestore());
  return recorder.requests as (Recorded & { origin: string })[];
}

/** Sends one message to each of these targets in turn, and throws the first failure. */
export async function sendTo(targets: readonly Target[], sample: Sample | string = {}) {
  for (const target of targets) {
    const broker = { publish: () => Promise.reject(new Error('this test has no broker')) };
    const session = new ServiceSession(target.service, { log: recordingLogger(), broker });
    onTestFinished(() => session.close());
    for (const error of (await session.send(target, [sampleDelivery(sample, target)])).values()) throw error;
  }
}

/** The targets of a notification URL, with the secrets that were found in it. */
export async function readUrl(url: string) {
  const secrets = new Set<string>();
  return { ...(await resolveUrl({ url }, await loadSchemes(), secrets)), secrets };
}

/** Why a URL is refused at start-up. */
export function urlProblem(url: string) {
  return readUrl(url).then(() => 'accepted', describeError);
}

/** The requests that one message to a URL causes, which by default succeed. None of them leaves the machine, whatever its host. */
export async function requestsOf(url: string, sample: Sample | string = {}, answer?: Answering) {
  const { targets } = await readUrl(url);
  const asWell = asProvider(targets[0]?.service.name ?? '');
  const requests = await divertRequests(async (request) => (await answer?.(request)) ?? asWell(request));
  const given = typeof sample === 'string' ? { payload: sample } : sample;
  await sendTo(targets, { title: 'Title', payload: 'Body', ...given });
  return requests;
}

/** How a message to a URL ends when the provider gives this answer: `delivered`, or the kind of failure. */
export function outcomeAt(url: string, answer: Answer) {
  return requestsOf(url, {}, () => answer).then(() => 'delivered', classify);
}
