// The option `decode`, and decoders beside the other options of a rule.
import { describe, expect, it } from 'vitest';
import { contentOf } from '../../src/service/content.js';
import { createJob } from '../../src/service/job.js';
import { hex } from '../support/decoders.js';
import { compile, runRules } from '../support/rules.js';

const rule = (options: string, topic = 't') => runRules(`[${topic}]\ntargets = out:a\n${options}`);

describe('decode', () => {
  it("sees the payload's fields and the named levels, and its document takes the place of the JSON", async () => {
    const decode = "decode = from_csv(line, ['t']) if kind == 'csv' else from_pairs(line)";
    const { feed } = await rule(`${decode}\nmissing = blank\nformat = {kind} {t} [{line}] {payload}`, 'in/{kind}');
    expect(feed('in/csv', { line: '21.0' })).toEqual(['csv 21.0 [] {"line":"21.0"}']);
    expect(feed('in/pairs', { line: 't=3;kind=x' })).toEqual(['pairs 3 [] {"line":"t=3;kind=x"}']);
  });

  it('sends JSON without a format, and never the payload as a file', async () => {
    const { publish, outbox } = await rule('decode = from_cbor(payload)');
    publish('t', hex('a2 6174 f94d40 6162 41ff'));
    const job = createJob(outbox.deliveries[0], { name: 'a', address: undefined }, true);
    expect(contentOf(job)).toEqual({ message: '{"t": 21.0, "b": "/w=="}' });
  });

  it('makes a file of a picture in base64', async () => {
    const { publish, outbox } = await rule('decode = from_base64(picture)');
    publish('t', { picture: '/9j/4A==' });
    const job = createJob(outbox.deliveries[0], { name: 'a', address: undefined }, true);
    expect(contentOf(job).file).toEqual({ name: 'image.jpg', type: 'image/jpeg', bytes: hex('ffd8ffe0') });
  });

  it('counts what it cannot decode, and logs the first and then a summary', async () => {
    const { feed, log, activity, engine } = await rule('decode = from_json(from_hex(data))');
    expect(feed('t', { data: 'zz' }, { data: '7b' }, { data: 'z' }, {})).toEqual([]);
    expect(activity.countersOf('t').dropped).toEqual({ decode: 4 });
    expect(log.lines).toEqual([
      'warn mqttwarn: [t] on t: the message is dropped: from_hex() failed: "z" is no hex digit',
    ]);
    await engine.stop();
    expect(log.lines[1]).toMatch(/from_json\(from_hex\(data\)\) is unknown \(data is absent\) \(and 2 more like it\)$/);
  });

  it('logs nothing if another branch succeeds', async () => {
    const { feed, log } = await rule('decode = from_xml(payload) or from_pairs(payload)');
    expect([...feed('t', 'a=1'), ...log.lines]).toEqual(['{"a": 1}']);
  });

  it('keeps the document of an alert through a restart', async () => {
    const bench = await rule(
      'decode = from_pairs(payload)\nwhen = t > 5\nfor = 1m\nformat = {t} {note}\nresolved = {t}',
    );
    bench.feed('t', `t=6.0;note=${'x'.repeat(3000)}`);
    await bench.restart();
    expect(await bench.wait('2m')).toEqual([`6.0 ${'x'.repeat(3000)}`]);
    expect(bench.feed('t', 'garbage', 't=1')).toEqual(['1']);
  });

  it('leaves the notices of timeout alone', async () => {
    const { wait } = await rule('decode = from_cbor(payload)\ntimeout = 60');
    expect(await wait('61s')).toEqual(['Timeout for topic t after 60']);
  });

  it('gives each one item for one line, as for several', async () => {
    const { feed } = await rule("decode = from_csv(payload, ['id', 't'])\neach = _json\nformat = {id}:{t}");
    expect(feed('t', 'a,1', 'b,2\nc,3')).toEqual(['a:1', 'b:2', 'c:3']);
  });

  it('suggests a decoder for a misspelt one', async () => {
    const { messages } = await compile('[t]\ntargets = out:a\ndecode = from_msgpak(payload)');
    expect(messages).toEqual([expect.stringMatching(/:3: error: decode: from_msgpak is no function; .*from_msgpack/)]);
  });
});

it('a decoder in set, when or each is unknown where it fails, and says why', async () => {
  const { feed, log } = await rule(
    "each = from_json(list)\nset.raw = from_hex(_item)\nwhen = from_struct('>h', raw)[0] < 0\nformat = {_item}",
  );
  expect(feed('t', { list: '["ffd7", "0001", "ff", "ff"]' })).toEqual(['ffd7']);
  expect(log.lines).toEqual(['warn mqttwarn: [t] on t: from_struct() failed: it has 1 bytes, and the layout takes 2']);
});

describe('broken JSON', () => {
  it('is counted and logged, and goes on as it came', async () => {
    const { feed, log, activity } = await rule('');
    const payloads = ['{"DIR":0007}', '[{"a":', '[12:00] started', '{a}', '{"a": 1}', 'ON'];
    expect(feed('t', ...payloads)).toEqual(payloads);
    expect(activity.countersOf('t')).toEqual({ matched: 6, dropped: {}, brokenJson: 2 });
    expect(log.lines).toEqual([
      expect.stringMatching(/\[t\] on t: the payload is broken JSON, and has no fields: .*position 8/),
    ]);
  });

  it('is left to a function that may mend it', async () => {
    const { feed, log } = await runRules('[t]\ntargets = out:a\nalldata = mend()\nformat = {DIR}', {
      functions: { mend: () => ({ DIR: 7 }) },
    });
    expect([...feed('t', '{"DIR":0007}'), ...log.lines]).toEqual(['7']);
  });
});
