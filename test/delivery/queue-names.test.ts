import { describe, expect, it } from 'vitest';
import { startInstance } from '../support/instance.js';
import { until } from '../support/processes.js';
import { startRecorder } from '../support/recorder.js';

/** A Gotify that takes every token but `wrong`. */
async function gotify() {
  const got: string[] = [];
  const { port, requests } = await startRecorder((request) => {
    if (JSON.stringify([request.headers, request.query]).includes('wrong')) return { status: 401 };
    return { json: { id: got.push((request.json as { message: string }).message) } };
  });
  return { got, requests, url: (token: string) => `gotify://127.0.0.1:${port}/${token}` };
}

describe('the queue of a URL', () => {
  it.each(['reload', 'restart'])('keeps its messages when a %s corrects the token', async (how) => {
    const { got, requests, url } = await gotify();
    const world = await startInstance(`[smoke]\nnotify = ${url('wrong')}`);
    await world.publish('smoke', 'hall', 'attic', 'cellar');
    await until(() => requests.length > 0);
    await world[how](`[smoke]\nnotify = ${url('right')}`);
    await expect.poll(() => got).toEqual(['hall', 'attic', 'cellar']);
  });

  it('remembers through a new token that it got a firing', async () => {
    const { got, url } = await gotify();
    const rule = (token: string) => `[t]\nwhen = payload > 0\nformat = on\nresolved = off\nnotify = ${url(token)}`;
    const first = await startInstance(rule('old'));
    await first.publish('t', 1);
    await first.drained();
    await first.reload(rule('new'));
    await (await first.restart(rule('new'))).publish('t', 0);
    await expect.poll(() => got).toEqual(['on', 'off']);
  });

  it.each(['another server', 'one of two'])('is not handed to %s', async (successor) => {
    const [one, other] = [await gotify(), await gotify()];
    const { publish, reload, dead } = await startInstance(`[smoke]\nnotify = ${one.url('wrong')}`);
    await publish('smoke', 'hall');
    await reload(
      `[smoke]\nnotify = ${successor === 'one of two' ? `${one.url('a')} ${one.url('b')}` : other.url('a')}`,
    );
    await expect.poll(dead).toEqual(['hall: the target is not in the configuration']);
    expect([one.got, other.got]).toEqual([[], []]);
  });
});
