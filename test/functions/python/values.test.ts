import fc from 'fast-check';
import { expect, it } from 'vitest';
import { restoreData, storeData } from '../../../src/message/codec.js';
import { compileFormat } from '../../../src/text/format.js';
import { toStored } from '../../../src/text/stored.js';
import { dictOf, float, integer } from '../../../src/text/value.js';
import { describeWith } from '../../support/processes.js';
import { PYTHON, py } from '../../support/python.js';
import { callerOf, dataOf, functionsOf } from '../../support/user-code.js';

const OBJECTS = py`
  import dataclasses, datetime as dt, decimal, enum, gc, threading
  class Level(enum.IntEnum):
      HIGH = 3
  @dataclasses.dataclass
  class Event:
      label: str
      zones: list
      @property
      def where(self): return "+".join(self.zones)
      @property
      def faulty(self): raise ValueError()
      def shout(self): return self.label.upper()
  class Device:
      def __init__(self):
          self.name, self.lock, self.me = "pump", threading.Lock(), self
  DEVICE = Device()
  def enrich(topic, data, srv):
      zone = dt.timezone(dt.timedelta(hours=1), "CET")
      return dict(event=Event("goat", ["lawn", "gate"]), device=DEVICE, level=Level.HIGH, pair=(1, 2.0), codes={7: "x"},
                  price=decimal.Decimal("1.50"), at=dt.datetime(2024, 2, 3, 4, 5, 6, 7, zone), day=dt.date(2024, 2, 3),
                  span=dt.timedelta(days=2))
  def use(data):
      return repr([data["event"].shout(), data["level"] is Level.HIGH, data["pair"], data["codes"][7], data["price"],
                   data["at"].tzname(), data["day"] + data["span"], data["device"].name, data["device"] is DEVICE])
  def rename(data): data["event"].label = "sheep"
  def many(data): return [Event("", []) for _ in range(4000)] if data["payload"] == "small" else Event("x" * 4_000_000, [])
  def alive(data): return sum(isinstance(each, Event) for each in gc.get_objects())`;

async function enriched() {
  const code = await functionsOf({ 'udf.py': OBJECTS });
  return { ...code, data: dataOf('', await code.call('enrich', dataOf(), 'alldata')) };
}

describeWith(PYTHON, "Python's values", () => {
  it('come back as they went', async () => {
    const { call } = await functionsOf({ 'udf.py': 'def echo(data): return data["v"]' });
    const key = fc.oneof(fc.string(), fc.constantFrom('$', '__proto__', '2', '1'));
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom(null, true, false, '\ud800'),
        fc.double().map(float),
        fc.bigInt().map(integer),
        fc.string({ unit: 'binary' }),
        fc.uint8Array(),
        fc.array(tie('value'), { maxLength: 4 }),
        fc.array(fc.tuple(key, tie('value')), { maxLength: 4 }).map(dictOf),
      ),
    }));
    const comesBack = async (v) => {
      expect(toStored(await call('echo', dataOf('', { v })))).toEqual(toStored(v));
    };
    await fc.assert(fc.asyncProperty(value, comesBack), { seed: 1, numRuns: 300 });
  });

  it('keep their attributes, properties and format specifications', async () => {
    const { data } = await enriched();
    const render = (format: string) => compileFormat(format).render(data);
    expect(render('{event.label} {event.where} {event.zones[1]} {event} {device.me}')).toMatch(
      /^goat lawn\+gate gate Event\(label='goat', zones=\['lawn', 'gate'\]\) <udf.Device object/,
    );
    expect(render('{level.name} {level:02d} {pair} {pair[1]} {codes} {codes[7]} {price} {price:.1f}')).toBe(
      "HIGH 03 (1, 2.0) 2.0 {7: 'x'} x 1.50 1.5",
    );
    expect(render('{at} {at:%H:%M %Z} {day:%d.%m.} {span} {span.days}')).toBe(
      '2024-02-03 04:05:06.000007+01:00 04:05 CET 03.02. 2 days, 0:00:00 2',
    );
  });

  it('reach later functions as themselves, and a new process as copies', async () => {
    const { data, call, create } = await enriched();
    const journalled = restoreData(JSON.parse(JSON.stringify(storeData(data))));
    const seen = "['GOAT', True, (1, 2.0), 'x', Decimal('1.50'), 'CET', datetime.date(2024, 2, 5), 'pump', ";
    expect(await call('use', journalled)).toBe(`${seen}True]`);
    expect(await callerOf(await create().loadFunctions())('use', journalled)).toBe(`${seen}False]`);
  });

  it('are looked at again after a function has changed them', async () => {
    const { data, functions } = await enriched();
    const { changed } = await functions.call('text', 'rename', data, 'rule');
    expect(compileFormat('{event.label}').render(data.with(changed))).toBe('sheep');
  });

  it('do not pile up in the process', async () => {
    const { call } = await functionsOf({ 'udf.py': OBJECTS });
    for (let round = 0; round < 3; round++) await call('many', dataOf('small'));
    expect(await call('alive')).toBe(10_000);
    for (let round = 0; round < 5; round++) await call('many', dataOf('large'));
    expect(await call('alive')).toBe(4);
  });

  it('are refused if they contain themselves', async () => {
    const { call } = await functionsOf({ 'udf.py': 'def f(data): data["me"] = data' });
    await expect(call('f')).rejects.toThrow('the value contains itself');
  });
});
