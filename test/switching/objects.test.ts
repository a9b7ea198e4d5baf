import { expect, it } from 'vitest';
import { Message } from '../../src/message/message.js';
import { compileFormat } from '../../src/text/format.js';
import { describeWith } from '../support/processes.js';
import { PYTHON, py } from '../support/python.js';
import { switchTo } from '../support/switching.js';
import { describeWithPython, ERROR } from '../text/python.js';

const FUNCTIONS = py`
  import collections, dataclasses, datetime as dt, decimal, enum, fractions, ipaddress, itertools, math, pathlib, pprint, re
  class Summer(dt.tzinfo):
      def utcoffset(self, moment): return dt.timedelta(hours=2 if moment.month > 3 else 1)
      def dst(self, moment): return None
      def tzname(self, moment): return "S"
  class Mode(enum.Enum):
      HEAT = 1
      COOL = 2
  class Celsius(float):
      def __str__(self): return "%.1f C" % self
  class Money:
      def __format__(self, spec): return "money " + spec
  class Lazy:
      def __getattr__(self, name):
          if name.startswith("_"): raise AttributeError(name)
          return name.upper()
  @dataclasses.dataclass
  class Tank:
      level: int
      inner: object = None
      def fill(self, by=1):
          self.level += by
          return self.level
      def __len__(self): return self.level
  Point = collections.namedtuple("Point", "x y")
  SERIAL = itertools.count(1)
  def extra(topic, data, srv):
      return dict(
          opened=dt.datetime(2024, 1, 1, 8, 0, 0, 5), closed=dt.datetime(2024, 1, 1, 9, 30), day=dt.date(2024, 2, 28),
          zoned=dt.datetime(2024, 3, 31, 12, tzinfo=Summer()), span=dt.timedelta(days=1), zero=dt.timedelta(),
          spans=[dt.timedelta(hours=3), dt.timedelta(hours=1)], timedelta=dt.timedelta, math=math, pformat=pprint.pformat,
          fixed=dt.timezone, twice=lambda x, by=2: x * by, text=str, match=re.match(r"(?P<room>\\w+)/(\\d+)", "hall/7"),
          counts=collections.Counter("abca"), groups=collections.defaultdict(list, a=[1]), queue=collections.deque([1, 2]),
          steps={10: "damp", 40: "wet", 9: "dry"}, twins={1: "number", "1": "text"}, grid={(1, 2): "x", None: "y"},
          price=decimal.Decimal("2.675"), third=fractions.Fraction(1, 3), mode=Mode.HEAT, Mode=Mode, names={Mode.HEAT: "on"},
          t=Celsius(21.54), money=Money(), lazy=Lazy(), tank=Tank(0, Tank(5)), point=Point(1, 2), pair=("a", 2), seen={3},
          squares=(n * n for n in range(3)), few=range(3), net=ipaddress.ip_network("10.0.0.0/30"),
          path=pathlib.PurePosixPath("/a/b.txt"), raw="é".encode("latin-1"), serial=lambda: next(SERIAL),
      )`;

const TEMPLATES = [
  '{{ closed - opened }} {{ (closed - opened).total_seconds() }} {{ opened + span }} {{ day + span * 2 }} {{ -span }}',
  "{{ opened.replace(hour=0).isoformat(timespec='minutes') }} {{ opened.time() }} {{ opened.isocalendar()[1] }} {{ opened.tzinfo }}",
  '{{ zoned + span }} {{ (zoned + span).utcoffset() }} {{ opened > opened.replace(microsecond=4) }} {{ closed.replace(hour=0, minute=0) == closed.date() }}',
  "{{ 'some' if zero else 'none' }} {{ span > timedelta(hours=5) }} {{ spans | sort | map('string') | list }} {{ spans | max }}",
  '{{ spans | sum(start=zero) }} {{ (zero - span) | abs }} {{ span / spans[0] }} {{ span == timedelta(hours=24) }}',
  "{{ pformat({'b': [1, 2], 'a': 2.0}, width=9) }} {{ twice('a', by=3) }} {{ math.floor(math.pi) }} {{ twice is callable }}",
  "{{ match.group('room') }} {{ match[2] }} {{ match['room'] }} {{ match.groupdict().room }} {{ match.span() == (0, 6) }}",
  "{{ counts.most_common(1) }} {{ counts['z'] }} {{ counts.a }} {{ counts | length }} {{ counts | jsonify }}",
  '{{ groups.b }} {{ groups | list }} {{ queue.appendleft(0) }} {{ queue | list }} {{ queue | length }}',
  '{% for limit, word in steps.items() if 20 >= limit %}{{ word }}{% endfor %} {{ steps | dictsort }} {{ steps | max }}',
  "{{ steps[10] }} {{ steps['10'] is defined }} {{ '10' in steps }} {{ steps.get('9', '-') }} {{ steps | tojson }}",
  "{{ twins[1] }} {{ twins['1'] }} {{ twins | length }} {{ grid[(1, 2)] }} {{ grid[None] }} {{ grid | list }}",
  "{{ price * 2 }} {{ price | round(2) }} {{ '{:.2f}'.format(price) }} {{ third + third }} {{ price | float }}",
  '{{ mode == Mode.HEAT }} {{ mode in [Mode.COOL] }} {{ names[mode] }} {{ Mode(2).name }} {{ mode.__class__.__name__ }}',
  '{{ t }} {{ t + 1 }} {{ lazy.any }} {{ tank.absent is defined }} {{ tank.inner.fill(2) }} {{ not tank }}',
  '{{ tank.fill() }} {{ tank.fill(by=2) }} {{ tank.level }} {{ tank | length }} {{ tank is iterable }}',
  "{{ '%s-%d' % pair }} {{ pair == ('a', 2) }} {{ point._replace(x=5) }} {{ point[:1] }} {{ seen - seen }} {{ seen.union([4]) | sort }}",
  "{{ squares | join }} {{ few | list }} {{ net.hosts() | join(' ') }} {{ path.parent / 'c' }} {{ raw.decode('latin-1') }}",
  '{{ [zoned.tzinfo is none, opened.replace(tzinfo=fixed(-span / 4)), opened.replace(tzinfo=fixed(zero, "Z"))] }}',
  "{{ 'aB'.swapcase() }} {{ (2.0).is_integer() }} {{ {'at': day} | jsonify(default=text) }}",
  '{% set l = match.groups() | list %}{{ l.append(1) }}{{ twice(l) }}{% set m = twice([0]) %}{{ m.pop() }}{{ twice(m) }}',
];

const FORMATS = [
  '{match[room]} {match[0]} {counts[z]} {counts[a]:03d} {steps[40]} {lazy.any} {opened.tzinfo}',
  '{money} {money:EUR} {price:.2f} {price:>8} {t} {t:.0f} {net.network_address} {tank.inner.level}',
];

async function rendered(option: string, template = '') {
  const ini = `[in]\ntargets = log:a\nalldata = extra()\n${option}`;
  return switchTo(ini, { 'udf.py': FUNCTIONS, 'templates/t.j2': template });
}

describeWithPython('jinja2', 'python3-jinja2', "Python's objects beside Jinja2 and str.format", (ask) => {
  it('behave the same', async () => {
    const expected = ask(
      `names = {'__name__': '__main__'}
exec(${JSON.stringify(FUNCTIONS)}, names)
data = names['extra'](None, None, None)
environment = jinja2.Environment()
environment.filters['jsonify'] = json.dumps
return environment.from_string(sample).render(data) if '{{' in sample else sample.format(**data)`,
      [...TEMPLATES, ...FORMATS],
    );
    const options = [...TEMPLATES.map((_, at) => `template = ${at}.j2`), ...FORMATS.map((each) => `format = ${each}`)];
    const { publish, warnings } = await switchTo(
      options.map((option, at) => `[${at}]\ntargets = log:a\nalldata = extra()\n${option}`).join('\n'),
      { 'udf.py': FUNCTIONS, ...Object.fromEntries(TEMPLATES.map((source, at) => [`templates/${at}.j2`, source])) },
    );
    const texts: string[] = [];
    for (const at of options.keys()) {
      const { texts: sent, logged } = await publish(String(at));
      texts.push([...sent, ...logged].join());
    }
    expect(expected).not.toContain(ERROR);
    expect(texts).toEqual(expected);
    expect(warnings).toEqual([]);
  });
});

describeWith(PYTHON, "Python's objects", () => {
  it('are called once for each call in the template, and for messages in their order', async () => {
    const { simulation } = await rendered(
      'template = t.j2',
      "{% if payload == 'ask' %}{{ serial() }} {{ serial() }}{% else %}-{% endif %}",
    );
    const { engine } = simulation;
    await Promise.all(['ask', 'no', 'ask'].map((payload) => engine.handle(new Message('in', payload, 0))));
    await engine.idle();
    expect(simulation.takeTraces().map(({ sent }) => sent[0].deliveries[0].body)).toEqual(['1 2', '-', '3 4']);
  });

  it('have the groups of a match also in an address', async () => {
    const { deliveries } = await (await rendered('')).publish('in', 'x');
    expect(compileFormat('{match[room]}/{match[2]}').render(deliveries[0].data)).toBe('hall/7');
  });

  it('get the item that random chose', async () => {
    const { publish } = await rendered('template = t.j2', '{% set n = range(9999) | random %}{{ twice(n) == 2 * n }}');
    expect((await publish('in')).texts).toEqual(['True']);
  });

  it('fail with what Python raised, which is logged once', async () => {
    const { publish } = await rendered('template = t.j2', '{{ twice(1) }}\n{{ match.group(9) }}');
    expect(await publish('in', 'raw')).toMatchObject({
      texts: ['raw'],
      logged: [expect.stringContaining('t.j2:2: IndexError: no such group')],
    });
  });

  it('go by their snapshot where Python refuses', async () => {
    const { publish } = await rendered('template = t.j2', "{{ price * 2.0 }} {{ '{:>16}'.format(span) }}");
    expect((await publish('in')).texts).toEqual(['5.35   1 day, 0:00:00']);
  });

  it('lead no payload to the variables of the module', async () => {
    const { publish } = await rendered('template = t.j2', '[{{ twice[a] }}{{ squares[b][c] }}]');
    expect((await publish('in', '{"a": "__globals__", "b": "gi_frame", "c": "f_globals"}')).texts).toEqual(['[]']);
  });

  it('are asked only so often', async () => {
    const { publish } = await rendered('template = t.j2', '{% for n in range(2001) %}{{ twice(n) }}{% endfor %}');
    expect((await publish('in', 'raw')).logged).toEqual([expect.stringContaining('more than 2000 times')]);
  }, 60_000);
});
