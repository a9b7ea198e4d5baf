import { expect, it } from 'vitest';
import { describeWith } from '../support/processes.js';
import { PYTHON, py } from '../support/python.js';
import { switchTo } from '../support/switching.js';

const SERVICES = `
[config:mail]
module = smtp
server = 'localhost:25'
sender = 'a@example.org'
htmlmsg = True
targets = {'me': ['b@example.org']}
[config:file]
targets = {'room': ['{room}.log']}
[config:http]
targets = {'all': ['get', 'http://localhost/{path}'], 'query': ['get', 'http://localhost/a?{query}'],
  'room': ['get', 'http://localhost/rooms/{room}?on={on}']}
[config:influxdb]
database = 'd'
targets = {'m': ['m']}
[config:execute]
targets = {'script': ['sh', '-c', '[TEXT]'], 'bare': ['sh', '-c', 'say [TEXT]'], 'quoted': ['sh', '-c', 'say "[TEXT]"'],
  'program': ['[TEXT]'], 'argument': ['say', '[TEXT]']}`;

const FUNCTIONS = py`
  import base64, collections, html
  from helpers import table
  SEEN = []
  def extra(topic, data, srv):
      rows = ""
      for name in data: rows += f"<li>{name}</li>"
      fields = dict(rows=rows, plain="it's " + data.get("<b>", ""), count=len("<b>"), safe=html.escape(topic))
      fields["table"] = table()
      fields["ordered"] = collections.OrderedDict()
      fields.update(raw=base64.b64encode(b""), text=base64.b64encode(b"").decode(), lines="a\\\\nb", pairs="a=%s,b=2" % topic)
      return fields
  def moves(data): data["room"] = "x"
  def moves_copy(data):
      data = dict(data)
      data["room"] = "x"
  def marks(data): data.update({"seen": True})
  def like_filter(topic, payload): pass
  def like_new_filter(t, payload, section, srv): pass
  def counts(data): SEEN.append(1)
  def old_map(topic): pass
  def drops(topic, data, srv): del data["room"]
  def option(data): return "--level=%s" % data["payload"]`;

const FILES = {
  'udf.py': FUNCTIONS,
  'helpers.py': 'HEAD = "<table>"\ndef table(): return HEAD + "x"',
  'templates/a.html.j2': '{{ a | e }}\n{{ b }}',
  'templates/settled.html.j2': '{{ a | safe }}{% autoescape true %}{{ b }}{% endautoescape %}',
  'templates/jinja.mustache': '{{ a | upper }}',
  'templates/real.mustache': '{{#a}}{{b}}{{/a}}',
  'templates/changes.j2': '{% for row in rows %}{{ row.tags.append(1) }}{% endfor %}',
  'templates/own-list.j2':
    '{% set l = [] %}{{ l.append(1) }}{% set m = rows.copy() %}{{ m.pop() }}{{ topic.split().pop() }}',
  'templates/bytes.j2': '{{ raw }}',
  'templates/keys.j2': "{% set names = {1: 'on'} %}{{ names[payload] }}",
  'templates/get.j2': '{{ zones.get(1) }}',
  'templates/twins.j2': "{{ {1: 'a', '1': 'b'} }}",
  'templates/cycler.j2': '{{ cycler(1, 2).next() }}',
};

const DIFFERENT: [rule: string, warning: RegExp][] = [
  ['targets = mail\nalldata = extra()\nformat = <ul>{rows}</ul>', /markup into \{rows\}.*mail:me.*\{rows!s\}/],
  ['targets = mail\nalldata = extra()\nformat = <p>{table}', /markup into \{table\}/],
  ['targets = mail\nalldata = extra()\nformat = <p>{safe}', /markup into \{safe\}/],
  ['targets = log:a\nalldata = extra()\nformat = {raw}', /\{raw\} is bytes/],
  ['targets = log:a\nalldata = extra()\ntemplate = bytes.j2', /raw is bytes.*decode/],
  ['targets = log:a\nalldata = extra()\nformat = {ordered}', /is an OrderedDict/],
  ['targets = log:a\nalldata = extra()\ntitle = {lines}', /backslash and n in \{lines\}/],
  ['targets = log:a\nformat = {a!r}', /!r of \{a\} takes effect/],
  ['targets = file\nformat = moves()', /moves\(\) sets room in data.*dict\(data\)/],
  ['targets = log:a\nformat = like_filter()', /takes \(topic, payload\).*given \(data, srv\)/],
  ['targets = log:a\ntitle = like_new_filter()', /as a title function/],
  ['targets = log\nformat = counts()', /runs once for a message/],
  ['targets = log:a\ndatamap = old_map()', /is given the topic/],
  ['targets = file\nalldata = drops()', /deletes room from data/],
  ['targets = log:a, log:a', /log:a is named twice/],
  ['targets = log, log:b', /log:b is named twice/],
  ['targets = log:a\nformat =\n  a\n  b', /begins on the next line.*\\n/],
  ["targets = log:a\ntitle = 'a'", /quotes around title/],
  ['targets = log:a\ntemplate = a.html.j2', /escaped as HTML/],
  ['targets = log:a\ntemplate = jinja.mustache', /read as Mustache/],
  ['targets = log\ntemplate = changes.j2', /changes in rows reaches no other target/],
  ['targets = log:a\ntemplate = keys.j2', /1 and '1' are one key/],
  ['targets = log:a\ntemplate = get.j2', /1 and '1' are one key/],
  ['targets = log:a\ntemplate = twins.j2', /1 and '1' are one key/],
  ['targets = log:a\nalldata = extra()\ntemplate = cycler.j2', /cycler\(\) is not supported/],
  ['targets = http:all', /\{path\} is percent-encoded.*allow_query/],
  ['targets = http:query', /\{query\} is percent-encoded/],
  ['targets = influxdb\nformat = {tags} v={v}', /\{tags\} is escaped as one value.*\{tags!s\}/],
  ['targets = influxdb\nalldata = extra()\nformat = v={pairs}', /markup into \{pairs\}/],
  ['targets = execute:script', /cannot name a command.*allow_code/],
  ['targets = execute:script\nformat = true; {a} b', /cannot name a command/],
  ['targets = execute:bare\nformat = {a} {b}', /\[TEXT\] is one word/],
  ['targets = execute:quoted\nformat = $HOME', /\[TEXT\] is one word/],
  ['targets = execute:program\nformat = /bin/{a}', /cannot name the program/],
  ['targets = execute:argument\nformat = option()', /allow_options/],
];

const SAME = [
  'targets = mail\nalldata = extra()\nformat = {rows!s} {table:s} {plain} {count} {other}',
  'targets = mail\nalldata = extra()\nformat = {rows}',
  'targets = log:a\nalldata = extra()\nformat = <ul>{rows}</ul> {text}',
  'targets = file\nformat = moves_copy()',
  'targets = file\nformat = marks()',
  'targets = log:a\nformat = counts()',
  'targets = log:a\ntemplate = settled.html.j2',
  'targets = log:a\ntemplate = real.mustache',
  'targets = log:a\ntemplate = changes.j2',
  'targets = log\ntemplate = own-list.j2',
  'targets = http:room',
  'targets = influxdb\nalldata = extra()\nformat = room={room} {pairs} {time}',
  'targets = execute:script\nformat = echo {a} > /tmp/{n:d}',
  'targets = execute:quoted\nformat = {a} is {b}',
  'targets = execute:program\nformat = /bin/true',
  // An option that mqttwarn lacks shows that the rule was not written for it.
  "targets = log:a\nwhen = a\ntitle = 'a'\ntemplate = a.html.j2",
];

describeWith(PYTHON, 'check', () => {
  const warningsOf = async (rule: string) => (await switchTo(`[in]\n${rule}${SERVICES}`, FILES)).warnings;

  it.each(DIFFERENT)('warns of %j', async (rule, warning) => {
    expect(await warningsOf(rule)).toEqual([expect.stringMatching(warning)]);
  });

  it('is content with rules that give the same result', async () => {
    expect(await warningsOf(SAME.map((rule, at) => (at ? `[${at}]\n${rule}` : rule)).join('\n'))).toEqual([]);
  });

  it('reads the functions that the rule calls, however many others call each other', async () => {
    const calling = (n: number) => `def f${n}(t, d, s): return {"k${n}": "<b>" + f${(n + 1) % 2000}(t, d, s)}`;
    const source = Array.from({ length: 2000 }, (_, n) => calling(n)).join('\n');
    const rule = `[in]\ntargets = mail\nalldata = f1999()\nformat = <p>{k1999}${SERVICES}`;
    expect((await switchTo(rule, { 'udf.py': source })).warnings).toEqual([expect.stringContaining('{k1999!s}')]);
  }, 30_000);

  it('names the internals of mqttwarn that the code uses and does not get', async () => {
    const source = py`
      def task(srv):
          core, client = srv.mwcore, srv.mqttc
          client.publish("a"), client.is_connected(), core.get("cf"), core["context"].get_sections()
          client.subscribe("a")
          core["q_in"].put(1)
          srv.mwcore.get("context").is_filtered("", "", "")
          srv.mwcore["ptlist"]["task"].period = 5
          from mqttwarn.core import cf, xform`;
    const { diagnostics } = await switchTo('', { 'udf.py': source });
    expect(diagnostics.sorted().map(({ place, message }) => `${place.line} ${message.split(' is an ')[0]}`)).toEqual([
      '4 srv.mqttc.subscribe',
      "5 srv.mwcore['q_in']",
      '6 context.is_filtered',
      "7 changing a task's period",
      '8 mqttwarn.core.xform',
    ]);
  });
});

describeWith(PYTHON, "an option of the user's own", () => {
  const gate = (body: string) => ({
    'udf.py': `NAME = "when"\ndef option(srv, section, name): return srv.mwcore["cf"].get(section, name)
def gate(topic, payload, section, srv):\n    cf = srv.mwcore["cf"]\n    return (${body}) != "always"`,
  });
  const RULE = '[in]\ntargets = log:a\nfilter = gate()\nwhen = always';

  it.each([
    'cf.get(section, "when")',
    'cf.g("in", NAME, "x")',
    'cf[section]["when"]',
    'cf.config(section).get("when")',
    'dict(cf.items(section))["when"]',
    'srv.mwcore["context"].get_config(section, "when")',
    'option(srv, section, "when")',
  ])('stays so where the code has %s', async (read) => {
    const { warnings, publish } = await switchTo(RULE, gate(read));
    expect(warnings).toEqual([expect.stringMatching(/reads when, so it stays your own.*rename/)]);
    expect((await publish('in', 'x')).texts).toEqual(['x']);
  });

  it.each([
    '{"when": "always"}.get("when")',
    'cf.g("other", "when", "always")',
    'cf.g("config:" + section, "when", "always")',
    '{}.get("a", "when") and "always"',
  ])('is not assumed for %s', async (read) => {
    const { warnings, publish } = await switchTo(RULE, gate(read));
    expect(warnings).toEqual([]);
    expect([(await publish('in', 'x')).texts, (await publish('in', '{"always": 1}')).texts.length]).toEqual([[], 1]);
  });

  it('needs no warning under a name that is free, but one under that of a setting', async () => {
    const files = gate('cf.get(section, "limit") + cf.timezone');
    const { warnings } = await switchTo('timezone = UTC\n[in]\ntargets = log:a\nlimit = 5', files);
    expect(warnings).toEqual([expect.stringContaining('reads timezone, which is also a setting')]);
  });
});
