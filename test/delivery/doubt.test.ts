import { describe, expect, it } from 'vitest';
import { Failed, Unavailable } from '../../src/service/index.js';
import { numbered } from '../support/delivery.js';
import { open, pass, simulateTime, target } from '../support/queues.js';
import { sampleDelivery } from '../support/service.js';

simulateTime();

/** A target that fails as `fault` says. Each text goes on the topic that is its first letter. */
async function doubtful(fault: (message: string) => unknown) {
  const web = target('web', fault);
  const world = await open([web]);
  const send = (...texts: string[]) => {
    for (const payload of texts) world.dispatcher.enqueue(sampleDelivery({ topic: payload[0], payload }, web));
  };
  return { ...world, web, send, tried: () => web.attempts.map(({ message }) => message) };
}

const only = (bad: string) => (message: string) => message.startsWith(bad) && new Error('500');

describe('a failure that may be about one message', () => {
  it('is tested at once on another topic, and then gets one more attempt', async () => {
    const { send, tried, dead, events } = await doubtful(only('a1'));
    send('a1', 'a2', 'b1', 'b2');
    await pass(0);
    expect(tried()).toEqual(['a1', 'b1', 'a1', 'a2', 'b2']);
    expect([await dead(), events]).toEqual([['a1: 500'], ['deadletter']]);
  });

  it('costs nothing if that attempt arrives', async () => {
    const { send, web, dead } = await doubtful(() => web.attempts.length === 1 && new Error('500'));
    send('a1', 'a2', 'b1');
    await pass(0);
    expect([web.got, await dead()]).toEqual([['b1', 'a1', 'a2'], []]);
  });

  it('does not make a new message wait for the end of the pause', async () => {
    const { send, web } = await doubtful(only('a'));
    send('a1');
    await pass(8000);
    send('b1');
    await pass(0);
    expect(web.got).toEqual(['b1']);
  });

  it('is overtaken on its own topic only after a while', async () => {
    const { send, web, dead } = await doubtful(only('a1'));
    send('a1', 'a2', 'a3');
    await pass(14_000);
    expect(web.got).toEqual([]);
    await pass(20_000);
    expect([web.got, await dead()]).toEqual([['a2', 'a3'], ['a1: 500']]);
  });

  it('is never overtaken by its own alert', async () => {
    const { dispatcher, web, tried } = await doubtful(only('firing'));
    for (const payload of ['firing', 'repeat']) {
      dispatcher.enqueue({ ...sampleDelivery({ topic: payload, payload }, web), alerts: [{ key: 'k', id: 1 }] });
    }
    await pass(60_000, 1000);
    expect(new Set(tried())).toEqual(new Set(['firing']));
  });

  it('holds up no other message, even with several of its kind', async () => {
    const { send, web, dead } = await doubtful((message) => /^[a-e]/.test(message) && new Error('403'));
    send(...'abcdefg');
    await pass(10_000);
    expect(web.got).toEqual(['f', 'g']);
    send('h', 'i', 'j');
    await pass(0);
    expect(web.got).toEqual([...'fghij']);
    expect((await dead()).sort()).toEqual([...'abcde'].map((text) => `${text}: 403`));
  });

  it('is given up after maxAttempts, with nothing else to try', async () => {
    const { send, tried, dead } = await doubtful(() => new Failed('no answer', { maxAttempts: 5 }));
    send('a');
    await pass(120_000, 1000);
    expect([tried(), await dead()]).toEqual([[...'aaaaa'], ['a: no answer']]);
  });
});

describe('a failure that all messages get', () => {
  it('makes no dead letter, and counts as an outage after a while', async () => {
    let broken = true;
    const { send, web, dead, events } = await doubtful(() => broken && new Error('500'));
    const texts = numbered(100).map((number) => `${'abc'[Number(number) % 3]}${number}`);
    send(...texts);
    await pass(10_000);
    expect(events).toEqual([]);
    await pass(600_000, 2000);
    expect(events).toEqual(['targetdown']);
    broken = false;
    await pass(70_000, 2000);
    expect([web.got, await dead(), events]).toEqual([texts, [], ['targetdown', 'targetrecovered']]);
  });

  it('clears a suspect if the target turns out to be unavailable', async () => {
    const answers = [new Error('500'), undefined, new Unavailable('down'), new Error('500')];
    const { send, web, dead } = await doubtful(() => answers.shift());
    send('a', 'b');
    await pass(5000);
    expect([web.got, await dead()]).toEqual([['b', 'a'], []]);
  });
});
