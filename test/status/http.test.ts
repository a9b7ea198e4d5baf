import http from 'node:http';
import { expect, it } from 'vitest';
import { MOSQUITTO } from '../support/mosquitto.js';
import { operatedDaemon } from '../support/operated.js';
import { describeWith } from '../support/processes.js';

/** Unlike `fetch`, this can set Host and Origin. */
function statusOf(url: string, headers: Record<string, string> = {}, body?: string) {
  return new Promise((resolve, reject) => {
    const options = { method: body ? 'POST' : 'GET', headers: { 'content-type': 'application/json', ...headers } };
    http
      .request(url, options, (reply) => resolve(reply.resume().statusCode))
      .on('error', reject)
      .end(body);
  });
}

const MUTE = '{"rule": "notes", "duration": "1h"}';

describeWith(MOSQUITTO, 'http_listen', () => {
  it('reports health, and counts by rule and target without a topic', async () => {
    const { url, source, broker, hook } = await operatedDaemon('http_listen = 127.0.0.1:0');
    expect(await statusOf(`${url}healthz`)).toBe(200);
    for (const topic of ['freezer/private-room', 'note/private-note']) await source.publish(topic, '-20');
    const metrics = async () => (await fetch(`${url}metrics`)).text();
    await expect.poll(metrics).toContain('mqttwarn_deliveries_total{target="http:hook",outcome="delivered"} 1\n');
    expect(hook.requests).toHaveLength(1);
    const text = await metrics();
    expect(text).toContain('mqttwarn_messages_received_total 2\n');
    expect(text).toContain('mqttwarn_rule_matches_total{rule="freezer"} 1\n');
    expect(text).toMatch(/mqttwarn_rule_drops_total\{rule="freezer",reason="\w+"\} 1\n/);
    expect(text).toContain('mqttwarn_delivery_duration_seconds_count{target="http:hook"} 1\n');
    expect(text).not.toContain('private');
    await broker.stop();
    await expect.poll(() => statusOf(`${url}healthz`)).toBe(503);
    expect(await (await fetch(`${url}healthz`)).text()).toContain('The broker is not connected');
  });

  it('without a token, lets no other site read or change anything', async () => {
    const { url, report } = await operatedDaemon('http_listen = 127.0.0.1:0');
    expect(await statusOf(`${url}metrics`, { host: 'rebound.example' })).toBe(403);
    expect(await statusOf(`${url}api/tail`, { 'sec-fetch-site': 'cross-site' })).toBe(403);
    for (const origin of ['http://other.example', 'http://127.0.0.1:1', 'null']) {
      expect(await statusOf(`${url}api/mute`, { origin }, MUTE)).toBe(403);
    }
    expect(await statusOf(`${url}api/mute`, { 'content-type': 'text/plain' }, MUTE)).toBe(415);
    expect(await statusOf(`${url}api/mute`, {}, '{"rule": 1}')).toBe(400);
    expect((await report('status')).rules[0].mutedUntil).toBeUndefined();
    expect(await statusOf(`${url}api/mute`, { origin: url.slice(0, -1) }, MUTE)).toBe(200);
  });

  it('with a token, guards all but /healthz', async () => {
    const { url } = await operatedDaemon('http_listen = 127.0.0.1:0\nhttp_token = open-sesame');
    const authorization = 'Bearer open-sesame';
    expect(await statusOf(`${url}healthz`)).toBe(200);
    for (const path of ['', 'metrics', 'style.css', 'api/tail']) {
      expect([await statusOf(url + path), await statusOf(url + path, { authorization: 'Bearer x' })]).toEqual([
        401, 401,
      ]);
    }
    expect(await statusOf(`${url}metrics`, { authorization, host: 'pi.example' })).toBe(200);
    expect(await statusOf(`${url}api/mute`, { authorization, origin: 'http://other.example' }, MUTE)).toBe(403);
  });
});
