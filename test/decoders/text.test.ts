import { describe, expect, it, onTestFinished } from 'vitest';
import { toPlain } from '../../src/text/plain.js';
import { decoder, describeWithPython, pythonCases } from '../support/decoders.js';
import { INFLUXDB, startInfluxdb } from '../support/influxdb.js';
import { describeWith } from '../support/processes.js';
import { py } from '../support/python.js';

function table(name: string, rows: [given: string, payload: string | Buffer, expected: string][]) {
  describe(name, () => {
    it.each(rows)('with (%s) reads %j as %s', async (given, payload, expected) => {
      expect((await decoder(`${name}(${given})`))(payload)).toBe(expected);
    });
  });
}

table('from_json', [
  ['objectJSON', '{"objectJSON": "{\\"co2\\": 412.0}"}', "{'co2': 412.0}"],
  ['objectJSON', '{"objectJSON": {"co2": 412}}', "{'co2': 412}"],
  ['from_base64(payload)', 'eyJhIjoxfQA=', "{'a': 1}"],
  ['payload', '['.repeat(300), '! it nests deeper than 200'],
]);

table('from_csv', [
  ["payload, ['id', 't', 'h']", 'A2, 26.90 ,70\r\n\0', "{'id': 'A2', 't': 26.9, 'h': 70}"],
  ["payload, ['a', 'b', 'c', 'd']", '007,1e5,+4930,', "{'a': '007', 'b': '1e5', 'c': '+4930', 'd': None}"],
  ["payload, ['a', 'b'], ';'", '21,5;5" disk', `{'a': '21,5', 'b': '5" disk'}`],
  ["payload, None, '\\t'", '\ufeffa\tb\n1\t2\r\n\n3\t4.0', "[{'a': 1, 'b': 2}, {'a': 3, 'b': 4.0}]"],
  ['payload', Buffer.from('unit\n\xb0C', 'latin1'), "{'unit': '°C'}"],
  ["payload, ['a', 'b']", '1,2,3', '! it has 3 cells for 2 names'],
  ['payload', 'a,b\n1', '! Invalid Record Length: expect 2, got 1 on line 2'],
  ['payload', 'a,b', '! it has no line with values'],
  ['payload', 'a,a\n1,2', '! its header has a name twice'],
]);

table('from_pairs', [
  ['payload', 'cd=1,soc=57,mode=eco', "{'cd': 1, 'soc': 57, 'mode': 'eco'}"],
  ['payload', 'a=1;b=2&c=3|d=4\te=5\r\nf=6 g=7;', "{'a': 1, 'b': 2, 'c': 3, 'd': 4, 'e': 5, 'f': 6, 'g': 7}"],
  ['payload', 't=21,5;note=door open;Battery Level=9', "{'t': '21,5', 'note': 'door open', 'Battery Level': 9}"],
  ['payload', 'a = 1.0, b = x', "{'a': 1.0, 'b': 'x'}"],
  [
    'payload',
    'msg="a=1; \\"b\\"" id=007 none= key=QQ==',
    `{'msg': 'a=1; "b"', 'id': '007', 'none': None, 'key': 'QQ=='}`,
  ],
  ["payload, ':'", 'T:21.5,at:12:30', "{'T': 21.5, 'at': '12:30'}"],
  ['payload', 'hello', "! 'hello' is not NAME=VALUE"],
  ['payload', 'a="open', '! the quote at character 3 is not closed'],
  ['payload', '', '! it has no pair'],
]);

table('from_xml', [
  ['payload', '<msg><ch1><watts>00345</watts></ch1></msg>', "{'msg': {'ch1': {'watts': '00345'}}}"],
  [
    'payload',
    '\n<?xml version="1.0"?><s:r xmlns:s="u" id="7"><t unit="C">21.0</t><v>1</v><v/><![CDATA[<a>]]>&amp;</s:r>\0',
    "{'r': {'id': 7, 't': {'unit': 'C', 'text': 21.0}, 'v': [1, None], 'text': '<a>&'}}",
  ],
  ['payload', '<msg><broken>', '! 1:13: unclosed tag: broken'],
  ['payload', '<!DOCTYPE a [<!ENTITY x "y">]><a>&x;</a>', '! 1:36: undefined entity.'],
  ['payload', '<a>'.repeat(101), '! it nests deeper than 200'],
]);

table('from_line_protocol', [
  [
    'payload',
    'weather,room=hall,floor=2 t=21,n=9223372036854775807i,on=t,s="a" 1714557600000000001\n',
    "{'measurement': 'weather', 'room': 'hall', 'floor': 2, 't': 21.0, 'n': 9223372036854775807, 'on': True, 's': 'a', 'timestamp': 1714557600000000001}",
  ],
  ['payload', '# note\r\na v=1u\r\n\r\nb v=F', "[{'measurement': 'a', 'v': 1}, {'measurement': 'b', 'v': False}]"],
  ['payload', 'a v=1\nb v=warm', "! line 2: 'warm' is no number, boolean or text in quotes"],
  ['payload', 'a v="open', "! line 1: the text of 'v' has no closing quote"],
  ['payload', 'a v=1 noon', "! line 1: 'noon' is no timestamp"],
  ['payload', 'a,b v=1', "! line 1: the tag 'b' is not NAME=VALUE"],
  ['payload', '21.5', '! line 1: it has no field'],
]);

it.each(['from_csv', 'from_pairs', 'from_xml', 'from_line_protocol', 'from_hex'])(
  '%s has a largest input',
  async (name) => {
    expect((await decoder(`${name}(payload)`))('a'.repeat(2 ** 22 + 1))).toBe('! it is larger than 4MiB');
  },
);

describeWithPython([], "what Python's own modules write", () => {
  const ROWS = py`
    import csv, io, json, random, xml.etree.ElementTree as ET
    r = random.Random(1)
    def cell():
        text = 'x' + ''.join(r.choices('a ,;"<&=é€' + chr(92), k=r.randrange(8))) + 'x'
        return r.choice([text, r.randrange(-999, 999), round(r.uniform(-50, 50), 1), 2 ** 63 + 1])
    tables = [[{name: cell() for name in 'abc'} for _ in range(3)] for _ in range(100)]
    def as_csv(rows):
        out = io.StringIO()
        writer = csv.DictWriter(out, 'abc')
        writer.writeheader()
        writer.writerows(rows)
        return out.getvalue().encode()
    def as_xml(rows):
        root = ET.Element('all')
        for row in rows:
            element = ET.SubElement(root, 'row', a=str(row['a']))
            for name in 'bc': ET.SubElement(element, name).text = str(row[name])
        return ET.tostring(root)
    def as_pairs(row):
        return r.choice(' ;,&').join(k + '=' + json.dumps(v, ensure_ascii=False) for k, v in row.items()).encode()
  `;

  it.each([
    ['from_csv', '(as_csv(t), t)'],
    ['from_xml', "(as_xml(t), {'all': {'row': t}})"],
    ['from_pairs', '(as_pairs(t[0]), t[0])'],
  ])('is read by %s', async (name, pair) => {
    const decode = await decoder(`${name}(payload)`);
    const cases = pythonCases(`${ROWS}\ncases = [${pair} for t in tables]`);
    expect(cases.map(([payload]) => decode(payload))).toEqual(cases.map(([, expected]) => expected));
  });
});

describeWith(INFLUXDB, 'from_line_protocol', () => {
  it('reads escapes as InfluxDB does', async () => {
    const db = await startInfluxdb();
    onTestFinished(db.close);
    await fetch(`${db.url}/query?q=create+database+lines`, { method: 'POST' });
    const decode = await decoder('from_line_protocol(payload)');
    for (const line of [
      String.raw`a\ b\,c,t\=1\ =x\,y\=\ z f\ \,\==1.5e3,i=-4i`,
      String.raw`m2,path=C:\dir,q="x" s="say \"hi\", a=b \\ \n",b=True`,
      'm3=é,t=€   s="two\nlines",f=.5,g=-1.',
    ]) {
      const { measurement, ...values } = toPlain(decode.document(line)) as Record<string, unknown>;
      expect((await fetch(`${db.url}/write?db=lines`, { method: 'POST', body: line })).status).toBe(204);
      expect(await db.sql(`select * from "${measurement}"`, 'lines')).toEqual([{ ...values, time: expect.anything() }]);
    }
  });
});
