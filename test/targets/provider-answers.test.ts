// The answers of single providers whose status alone would be read wrongly, and the parts that they may refuse.
import { expect, it } from 'vitest';
import { classify } from '../../src/service/outcome.js';
import type { Answer } from '../support/recorder.js';
import { requestsOf, SNAPSHOT } from '../support/urls.js';

const URLS = {
  apprise: 'apprise://h/key',
  bark: 'bark://h/key',
  discord: 'discord://42/AbC',
  gchat: 'gchat://space/key/token',
  hassio: 'hassio://h/aa.bb.cc',
  mailgun: 'mailgun://house@example.org/key',
  mastodon: 'mastodons://token@h',
  mattermost: 'mmost://h/a1',
  pagerduty: 'pagerduty://integration@key',
  pushbullet: 'pbul://token',
  pushover: 'pover://user@token',
  pushsafer: 'psafers://key',
  rocket: 'rocket://a1/b2@h',
  sendgrid: 'sendgrid://key:house@example.org',
  signal: 'signal://h/+15551230000/+15551230001',
  slack: 'slack://T1/B1/c3',
  sns: 'sns://AKIA/secret/eu-west-1/+15551234567',
  teams: 'workflows://h/a1/s3',
  twilio: 'twilio://AC1:token@15551230000/15551234567',
  whatsapp: 'whatsapp://token@1/15551234567',
  zulip: 'zulip://house@chat.example/key',
};

type Provider = keyof typeof URLS;

const errorOf = (provider: Provider, answer: Answer) =>
  requestsOf(URLS[provider], {}, () => answer).then(
    () => expect.fail('it was delivered'),
    (error) => error,
  );

it.each<[Provider, number, string, string]>([
  ['apprise', 424, '{"details": [["WARNING", "t", "Failed to send Pushover notification"]]}', 'unavailable'],
  ['apprise', 424, '{"details": [["INFO", "t", "Sent Gotify notification."]]}', 'rejected'],
  ['bark', 418, "I'm a teapot", 'unavailable'],
  ['bark', 500, '{"code": 500, "message": "push failed: no such host"}', 'unavailable'],
  ['bark', 500, '{"code": 500, "message": "push failed: PayloadTooLarge"}', 'rejected'],
  ['discord', 400, '{"code": 160005}', 'unavailable'],
  ['discord', 400, '{"code": 50035}', 'rejected'],
  ['gchat', 400, '{"error": {"message": "API key not valid."}}', 'unavailable'],
  ['mailgun', 420, '{}', 'unavailable'],
  ['mattermost', 400, '{"id": "web.incoming_webhook.invalid.app_error"}', 'unavailable'],
  ['mattermost', 400, '{"id": "web.incoming_webhook.general.app_error"}', 'failed'],
  ['pagerduty', 400, 'Invalid routing key', 'unavailable'],
  ['pushbullet', 400, '{"error": {"code": "pushbullet_pro_required"}}', 'unavailable'],
  ['rocket', 400, '{"success": false, "error": "invalid-channel"}', 'unavailable'],
  ['signal', 400, '{"error": "Failed to send message"}', 'unavailable'],
  ['slack', 400, 'invalid_token', 'unavailable'],
  ['slack', 400, 'no_text', 'rejected'],
  ['sns', 400, '<Error><Code>KMSThrottling</Code></Error>', 'unavailable'],
  ['teams', 200, 'Webhook message delivery failed with error: endpoint returned HTTP error 429', 'unavailable'],
  ['teams', 200, 'Webhook message delivery failed with error: endpoint returned HTTP error 413', 'rejected'],
  ['twilio', 400, '{"code": 21611}', 'unavailable'],
  ['whatsapp', 400, '{"error": {"code": 99, "is_transient": true}}', 'unavailable'],
  ['zulip', 400, '{"result": "error", "code": "STREAM_DOES_NOT_EXIST"}', 'unavailable'],
])('takes from %s %i %s as %s', async (provider, status, body, expected) => {
  expect(classify(await errorOf(provider, { status, body }))).toBe(expected);
});

it.each<[Provider, Answer, number]>([
  ['hassio', { status: 401 }, 900_000],
  ['mailgun', { status: 420, json: { message: 'try again after Fri, 01 Jan 2100 00:00:00 UTC' } }, 1e11],
  ['pushover', { status: 500 }, 5000],
  ['pushover', { status: 400, json: { token: 'invalid' } }, 60_000],
])('leaves %s alone after %j', async (provider, answer, least) => {
  expect((await errorOf(provider, answer)).retryAfter).toBeGreaterThanOrEqual(least);
});

it.each<[Provider, number]>([
  ['apprise', 400],
  ['discord', 413],
  ['mailgun', 413],
  ['mastodon', 403],
  ['pushbullet', 500],
  ['pushover', 403],
  ['pushsafer', 413],
  ['sendgrid', 413],
  ['signal', 400],
  ['whatsapp', 400],
  ['zulip', 507],
])('sends the text to %s when a snapshot meets %i', async (provider, status) => {
  const hasFile = ({ text }) => /image(\/|%2F)jpeg|\/9j\//.test(text);
  const sample = { payload: SNAPSHOT, format: 'Motion' };
  const requests = await requestsOf(URLS[provider], sample, (request) => (hasFile(request) ? { status } : undefined));
  expect(requests.map(hasFile)).toEqual([true, false]);
  expect(requests[1].text).toContain('Motion');
});

it.each<Provider>(['discord', 'gchat', 'pagerduty', 'rocket', 'slack', 'whatsapp'])(
  "sends the text to %s when the rule's image is refused",
  async (provider) => {
    const hasLink = ({ text }) => text.includes('cam.example');
    const sample = { image: 'https://cam.example/1' };
    const requests = await requestsOf(URLS[provider], sample, (request) =>
      hasLink(request) ? { status: 400 } : undefined,
    );
    expect(requests.map(hasLink)).toEqual([true, false]);
  },
);

it('keeps the snapshot through an outage', async () => {
  const seen = [];
  const sending = requestsOf(URLS.discord, { payload: SNAPSHOT, format: 'Motion' }, (request) => {
    seen.push(request);
    return { status: 503 };
  });
  expect([await sending.catch(classify), seen.length]).toEqual(['unavailable', 1]);
});

it('fails a refused snapshot that has no text, so that it holds up nothing', async () => {
  expect(await requestsOf(URLS.mastodon, { payload: SNAPSHOT }, () => ({ status: 403 })).catch(classify)).toBe(
    'failed',
  );
});
