import { describe, expect, it } from 'vitest';
import { compile, runRules } from '../support/rules.js';

const functions = { describe: () => null };
const files = { 'templates/report.j2': 'ok' };
const messagesOf = async (ini: string) => (await compile(ini, { functions, files })).messages;

describe('a rule', () => {
  it.each([
    ['for = 5m', /:3: error: for needs when/],
    ['resolved = ok', /:3: error: resolved needs when or silent_for/],
    ['deadband = 1', /:3: error: deadband needs changed/],
    ['when = a\nsilent_for = 1m\nfor = 1m', /:5: error: for cannot go with silent_for/],
    ['throttle = soon', /:3: error: throttle must be a duration/],
    ['digest = 7:00', /:3: error: digest is no period: write at 7:00/],
    ['digest = 0', /:3: error: digest must be more than 0/],
    ['strategy = roundrobin', /:3: error: .*did you mean round_robin/s],
    ['severity = warn', /:3: error: severity must be one of.*did you mean warning/s],
    ['when = a > 1 and\n  b = 2', /:4: error: when: .*here: b ▶= 2/],
    ['set._topic = 1', /:3: error: _topic is built in/],
    ['during = mo-fr', /:3: error: during: "mo-fr" is no day/],
    ['during = 9-10\nexcept_during = 8-12', /:4: error: except_during leaves the rule no time/],
    ['topic = {a}/{a}', /:3: error: two levels are named a/],
    ['fromat = x', /:3: warning: .* no option fromat.*did you mean format/s],
    ['format = {a', /:3: warning: format: /],
    ['format = descirbe()', /:3: warning: there is no function descirbe.*did you mean describe/s],
    ['filter = describe', /:3: warning: filter must name a function.*write describe\(\)/s],
    ['template = reprot.j2', /:3: warning: there is no template reprot.j2.*did you mean report.j2/s],
    ['format.ot = x', /:3: warning: .*service named ot.*did you mean out/s],
    ['priority = high', /:3: warning: priority is no number/],
    ['topic = a/#/b', /:3: warning: \[t\] is off.*# must be the last level/],
    ['topic = sensor-{id}', /:3: warning: sensor-\{id\} is matched as it stands/],
    ['format = {"a": {a}}', /:3: warning: in format, JSON is read as a placeholder.*brace twice/],
    ['format = describe', /:3: warning: format is the word describe.*write describe\(\)/],
    ['when = state == ON', /:3: warning: when compares with a field named ON.*write 'ON'/],
    ['when = t > 20,5', /:3: error: when: .*a fraction with a point/],
    ['changed = True', /:3: warning: changed names no field.*changed = payload/],
    ['topic = a/b, a/c', /:3: warning: this is one topic with a comma/],
    ['format = a\n when = b', /:3: warning: the indented line when = … is part of format/],
    ['key = id', /:3: warning: key has no effect/],
    ['each = a\nthrottle = 1m', /:3: warning: all items of a message share one state/],
  ])('with %j is reported', async (lines, message) => {
    expect(await messagesOf(`[t]\ntargets = out:a\n${lines}`)).toEqual([expect.stringMatching(message)]);
  });

  it.each([
    ['[t]\ntarget = out:a', /:1: warning: \[t\] is off, because it has no targets.*write targets for target/s],
    ['[t]\ntargets = chat:mee', /:2: warning: .*did you mean.*me/s],
    ['[t]\ntargets = out:a out:b', /:2: warning: .*put commas between targets/s],
    ["[t]\ntargets = {\n  't': 'out:a',\n  't/#/x': 'out:a'}", /:4: warning: t\/#\/x is no valid filter/],
    ["[t]\ntargets = {\n  'a': 'out:a'\n  'b': 'out:b'}", /error: .*comma/s],
    ['[failover]\ntargets = out:a\nevents = targetdwon', /:3: error: .*did you mean targetdown/s],
    ['[cron]\ndescribe = often', /:2: error: describe is no period: write a duration/],
    ['[cron]\ndescribe = 5m; now=soon', /:2: error: describe: now must be true or false/],
    ['[cron]\nabsent = 5', /:2: warning: there is no function absent/],
    [
      '[defaults]\nshare_group = g\n[t]\ntargets = out:a\nthrottle = 1m\n[u]\ntargets = out:a',
      /:3: warning: each instance.*state_url/s,
    ],
  ])('%j is reported', async (ini, message) => {
    expect(await messagesOf(ini)).toEqual([expect.stringMatching(message)]);
  });

  it('reports all its errors together', async () => {
    expect(await messagesOf('[t]\ntargets = out:a\nqos = 3\nwhen = (\ndeadband = 1')).toHaveLength(3);
  });

  it('may have comments after its values', async () => {
    const ini =
      '[t]\ntargets = out:a ; me\nwhen = a > 1 # why\nfor = 5m ; wait\npriority = 1 ; loud\nformat = describe() ; text';
    expect(await messagesOf(ini)).toEqual([]);
  });

  it('may switch a function or template off with None or a blank', async () => {
    expect(await messagesOf('[t]\ntargets = out:a\nfilter =\ndatamap = None\ntemplate = None')).toEqual([]);
  });

  it('may send a pattern nowhere with None', async () => {
    const rules = await runRules("[t/#]\ntargets = {'t/#': 'out:a', 't/quiet': None}");
    expect([rules.feed('t/loud', 'x'), rules.feed('t/quiet', 'y')]).toEqual([['x'], []]);
  });

  it('may have its condition in quotes', async () => {
    const rules = await runRules(`[t]\ntargets = out:a\nwhen = "t > 20"\nset.unit = 'C'\nformat = {t} {unit}`);
    expect([rules.feed('t', '{"t": 19}'), rules.feed('t', '{"t": 21}')]).toEqual([[], ['21 C']]);
  });

  it('logs a search that it gives up, and decides without it', async () => {
    const rules = await runRules("[t]\ntargets = out:a\nwhen = matches(s, '(a+)+$') or smoke\nformat = alarm");
    expect(rules.feed('t', `{"s": "${'a'.repeat(50)}!", "smoke": true}`)).toEqual(['alarm']);
    expect(rules.log.lines).toEqual([
      expect.stringContaining('[t] on t: matches() is unknown: the search takes too long'),
    ]);
  });

  it('sends the payload if its format is broken', async () => {
    expect((await runRules('[t]\ntargets = out:a\nformat = {"a": {a}')).feed('t', 'x')).toEqual(['x']);
  });
});

describe('a rule that republishes', () => {
  const publishing = (topic: string) => `[config:pub]\nmodule = mqttpub\ntargets = {'t': ['${topic}', 0, False]}`;
  const bridging = (port: number) =>
    `[config:pub]\nmodule = mqtt\nhostname = 127.0.0.1\nport = ${port}\ntargets = {'t': ['in/x']}`;

  it.each([
    ['in/#', publishing('in/copy'), true],
    ['in/{room}', publishing('in/{room}-copy'), true],
    ['#', publishing('out/{topic}'), true],
    ['in/+/x', publishing('{topic}'), true],
    ['in/#', publishing('out/{topic}'), false],
    ['in/+', publishing('in/{room}/copy'), false],
    ['in/#', bridging(1883), true],
    ['in/#', bridging(1884), false],
  ])('from %s through %j can loop: %s', async (topic, service, loops) => {
    const messages = await messagesOf(`[r]\ntopic = ${topic}\ntargets = pub\n${service}`);
    expect(messages).toEqual(loops ? [expect.stringContaining(':3: warning: [r] can loop')] : []);
  });
});
