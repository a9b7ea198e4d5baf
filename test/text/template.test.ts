import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, it } from 'vitest';
import { Data } from '../../src/message/data.js';
import { Message } from '../../src/message/message.js';
import { parseJson } from '../../src/text/json.js';
import { DateTime, ObjectSnapshot } from '../../src/text/objects.js';
import { compileMustache, compileTemplate } from '../../src/text/template.js';
import { type Dict, type Scope, scopeOf } from '../../src/text/value.js';
import { folderWith } from './folder.js';
import { describeWithPython, disagreements, ERROR, samplesOf, soup } from './python.js';

const DATA = `{
  "t": 21.0, "f": 21.25, "n": 41, "big": 12345678901234567890, "on": true, "nothing": null, "empty": [], "zero": 0.0,
  "name": "Jane", "line": " it's  a two-part worlD ", "path": "a/b/c", "html": "<b a='1'>\\"é\\" &", "tags": ["a", "b"],
  "d": {"b": 1, "a": "x"}, "numbered": {"b": 1, "2": 3, "1": 2},
  "rows": [{"v": 1, "room": "b"}, {"v": 2, "room": "a"}, {"v": 3, "room": "b"}]
}`;
const scope = scopeOf(parseJson(DATA) as Dict);

const FILES = {
  'outside.j2': 'outside',
  'templates/part.j2': 'part of {{ name }}{% set name = 1 %}\n',
  'templates/sub/inner.j2': "inner {% include 'part.j2' %}",
  'templates/macros.j2': "{% set degree = '°' %}{% macro unit(x) %}{{ x }}{{ degree }}{{ name }}{% endmacro %}",
  'templates/layout.j2':
    '[{% block body %}base{% endblock %}]{% for x in tags %}{% block row scoped %}{{ x }}{% endblock %}{% endfor %}',
  'templates/middle.j2': "{% extends 'layout.j2' %}{% block body %}middle {{ super() }}{% endblock %}",
  'templates/broken.j2': '\n\n{{ n | nonsense }}',
  'templates/row.mustache': '{{v}}\n{{room}}\n',
  'templates/ever.mustache': '{{> ever}}',
};

const besideFiles = (source: string, name = 'main.j2') =>
  compileTemplate(source, path.join(folderWith(FILES), 'templates', name));
const render = async (source: string, name = 'main.j2', data: Scope = scope) =>
  (await compileTemplate(source, name)).render(data);

/** Older releases of Python leave a space at the end of a full line that a long word follows. */
const CURRENT_TEXTWRAP = `import textwrap
if sys.version_info < (3, 14) and not hasattr(textwrap, 'split_word'):
    textwrap.split_word = textwrap.TextWrapper._handle_long_word
    textwrap.TextWrapper._handle_long_word = lambda self, chunks, line, length, width: (
        length < width and textwrap.split_word(self, chunks, line, length, width))`;

describeWithPython('jinja2', 'python3-jinja2', 'Jinja beside Jinja2', (ask) => {
  async function compare(samples: string[]) {
    const folder = path.join(folderWith(FILES), 'templates');
    const python = ask(
      `${CURRENT_TEXTWRAP}
environment = jinja2.Environment(loader=jinja2.FileSystemLoader(${JSON.stringify(folder)}), trim_blocks=True)
environment.filters['jsonify'] = json.dumps
return environment.from_string(sample).render(json.loads(${JSON.stringify(DATA)}))`,
      samples,
    );
    const templates = await Promise.all(samples.map((source) => compileTemplate(source, path.join(folder, 'main.j2'))));
    const working = templates.filter((_, index) => python[index] !== ERROR);
    expect(disagreements(samples, python, (_, index) => templates[index]?.render(scope))).toEqual([]);
    expect(working.flatMap(({ warnings }) => warnings)).toEqual([]);
    return working.length;
  }

  it('agrees on the samples', async () => {
    const lines = fs
      .readFileSync(new URL('jinja-samples.txt', import.meta.url), 'utf8')
      .trimEnd()
      .split('\n');
    // A sample is one line, with ⏎ for a line break. Those marked ✗ must fail in both.
    const samples = lines.map((line) => line.replaceAll('⏎', '\n'));
    expect(await compare(samples)).toBe(lines.filter((line) => !line.startsWith('✗')).length);
  });

  it('agrees on white space around tags', async () => {
    const tags = [
      '{{ n }}',
      '{{- n -}}',
      '{# #}',
      '{#- -#}',
      '{#-#}',
      '{% set a = 1 %}',
      '{%- set a = 1 -%}',
      '{%+ set a = 1 +%}',
    ];
    expect(await compare(samplesOf(soup([...tags, 'x', ' ', '\n', '\n', '\r\n'], 7), 500))).toBe(500);
  });

  it('agrees on where wordwrap and pprint break lines', async () => {
    const texts = samplesOf(soup(['a', 'word', 'überlänge', '42', '.', '-', '--', ' ', ' ', '  ', '\\n'], 40), 400);
    const samples = texts.map(
      (text, at) => `{% set s = '${text}' %}{{ s | wordwrap(${1 + (at % 17)}, ${at % 3}, '|', ${at % 4 > 0}) }}
{{ [s, {s: [s]}] | pprint }}`,
    );
    expect(await compare(samples)).toBe(400);
  });
});

describe('Jinja', () => {
  it('reaches hidden names, bytes and foreign objects', async () => {
    const data = new Data(new Message('a/b', '[1.0]', 0), {
      time: new DateTime('2024-02-03T04:05:06+00:00'),
      event: new ObjectSnapshot('event', 'Event()', { label: 'cat' }),
      bytes: Buffer.from([0x32, 0xb0]),
    });
    const source =
      "{{ _json }} {{ _levels[1] }} {{ time.strftime('%H:%M') }} {{ time.timestamp() }} {{ event.label }} {{ bytes }} {{ bytes.hex() }}";
    expect(await render(source, 'main.j2', data)).toBe('[1.0] b 04:05 1706933106.0 cat 2° 32b0');
  });

  it('warns of a key that Jinja2 would take for a method', async () => {
    const { warnings } = await compileTemplate("{{ d['items'] }}{{ d.items() }}\n{{ d.values }}", 'main.j2');
    expect(warnings).toEqual([{ line: 2, message: expect.stringContaining("write ['values']") }]);
  });

  it('escapes HTML only in *.html.*', async () => {
    const names = ['mail.html.j2', 'mail.j2', 'mail.html'];
    const texts = await Promise.all(names.map((name) => render('<p>{{ a }}', name, scopeOf({ a: '<&' }))));
    expect(texts).toEqual(['<p>&lt;&amp;', '<p><&', '<p><&']);
  });

  it('reaches no prototype, and changes no data', async () => {
    expect(await render("{{ constructor }}{{ d.__proto__ }}{{ tags.length }}{{ name['constructor'] }}")).toBe('');
    await expect(render('{{ name.constructor() }}')).rejects.toThrow('the method constructor of text is undefined');
    await render('{{ tags.append(1) }}{{ rows[0].update(v=9) }}');
    expect(await render('{{ tags }} {{ rows[0].v }}')).toBe("['a', 'b'] 1");
  });

  it.each([
    ['{{ n | urlize }}', 'the filter urlize is not supported'],
    ["{{ tags | map('nonsense') }}", 'the filter nonsense is not supported'],
    ['{{ n is prime }}', 'the test prime is not supported'],
    ['{{ name.swapcase() }}', 'swapcase() is not supported'],
    ['{{ pformat(d) }}', 'pformat() is not supported'],
    ['{% do tags.pop() %}', 'the tag do is not supported'],
    ['{% for x in tags recursive %}{% endfor %}', 'recursive loops are not supported; use a macro'],
    ['{% if on %}\n\n', '{% endif %} is missing for this tag'],
    ['{% if on %}{% endfor %}', 'the tag endfor does not belong here; {% endif %} is still to come'],
    ['{% if n = 1 %}{% endif %}', 'expected %}, but found =; compare with =='],
    ["{% include 'absent.j2' %}", 'there is no template absent.j2'],
    ["{% include 'broken.j2' %}", 'broken.j2:3: the filter nonsense is not supported'],
    ['{% if on %}'.repeat(300), 'this nests deeper than 200'],
  ])('warns with the line, and renders no other text: %#', async (source, message) => {
    const template = await besideFiles(`first\n${source}`);
    expect(template.warnings).toEqual([{ line: 2, message }]);
    expect(() => template.render(scope)).toThrow(/^(main.j2:2|broken.j2:3): /);
  });

  it.each([
    ['{% for x in tags %}\n{{ x + 1 }}{% endfor %}', 'main.j2:2: cannot apply + to text and an integer'],
    ['{{ d.z.y }}', "'z' is undefined"],
    ['{% for i in range(big) %}{% endfor %}', 'at most 1000000 items'],
    ['{% for i in range(2000) %}{% for j in range(2000) %}{% endfor %}{% endfor %}', 'more than 1000000 steps'],
    ["{% for i in range(99) %}{{ 'x' * 1000000 }}{% endfor %}", 'grows beyond'],
    ["{{ '%999999999d' % n }}", 'at most 65536'],
  ])('fails clearly on %s', (source, message) => expect(render(source)).rejects.toThrow(message));
});

describe('Mustache', () => {
  it.each([
    [
      '{{t}} {{on}} {{big}} {{tags}} {{d.a}} {{rows.1.v}} [{{nothing}}{{absent.x}}]',
      "21.0 True 12345678901234567890 ['a', 'b'] x 2 []",
    ],
    ['{{#rows}}{{v}}{{name}} {{/rows}}{{#tags}}{{.}}{{/tags}}{{#d}}{{a}}{{/d}}', '1Jane 2Jane 3Jane abx'],
    ['{{#zero}}a{{/zero}}{{^empty}}b{{/empty}}{{#on}}c{{/on}}{{^on}}d{{/on}}{{! note }}', 'bc'],
    ['{{#on}}\nline\n{{/on}}\n{{=<% %>=}}<% n %>\n', 'line\n41'],
    ['{{constructor}}{{tags.length}}{{#d}}{{toString}}{{__proto__}}{{/d}}', ''],
  ])('renders %j', (source, text) => expect(compileMustache(source).render(scope)).toBe(text));

  it('escapes HTML only in *.html.*', async () => {
    const names = ['mail.html.mustache', 'mail.mustache'];
    const texts = await Promise.all(names.map((name) => render('{{a}}{{{a}}}{{&a}}', name, scopeOf({ a: '<' }))));
    expect(texts).toEqual(['&lt;<<', '<<<']);
  });

  it('takes partials from its folder, but not for ever', async () => {
    const template = await besideFiles('{{#rows.0}}\n  {{> row}}\n{{/rows.0}}end', 'main.mustache');
    expect(template.render(scope)).toBe('  1\n  b\nend');
    const endless = await besideFiles('{{> ever}}', 'main.mustache');
    expect(() => endless.render(scope)).toThrow('nests deeper than 200');
  });

  it.each([
    ['a\n{{#on}}b', 'Unclosed section "on"'],
    ['a\n{{> absent}}', 'there is no partial absent'],
  ])('warns with the line of %j', (source, message) => {
    const template = compileMustache(source);
    expect(template.warnings).toEqual([{ line: 2, message }]);
    expect(() => template.render(scope)).toThrow(message);
  });
});

it.each(['main.j2', 'main.mustache'])('compiles any %s, and fails only with an error of its own', async (name) => {
  const pieces =
    '{{ }} {% %} {# #} {{#on}} {{/on}} - if for in set = endif endfor else raw n tags | join ( ) . "'.split(' ');
  const failures: string[] = [];
  for (const source of samplesOf(soup(pieces.map((piece) => `${piece} `)), 3000)) {
    await render(source, name).catch(({ message }) => {
      if (!message.startsWith(`${name}:1: `) || /Cannot read|is not a function/.test(message)) failures.push(source);
    });
  }
  expect(failures).toEqual([]);
});
