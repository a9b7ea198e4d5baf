#!/usr/bin/env node
// Writes the parts of docs/ that come from the built schemas. With --check, it only fails if they are stale.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { packageFile } from '../dist/src/base/package.js';
import { readCatalog } from '../dist/src/service/catalog.js';
import { policySchema } from '../dist/src/service/policy.js';
import { describeFields, describeService } from '../dist/src/setup/reference.js';
import { schemeTable } from '../dist/src/urls/reference.js';

/** @import { FieldReference, ServiceReference } from '../src/setup/reference.js' */

const GENERATED_PART = /(<!-- [^\n]* -->\n)[\s\S]*?(<!-- [^\n]* -->)/;

const INTRODUCTION = `<!-- Generated from the schemas in targets/ by scripts/docs.mjs. Edit those, and run it again. -->

# Services

A service is a \`[config:NAME]\` section. Its \`targets\` maps names to addresses, and a rule sends to \`NAME:target\`.
\`module\` picks the service if the section has another name, so that one service can be set up several times.
An address shown as \`[a, b]\` is a list in that order, or a dictionary with those names; parts that are not required
can be left off the end, or be \`None\`. \`mqttwarn services NAME\` prints the same facts as this page.`;

/** @type {(headings: string[], rows: string[][]) => string} */
const table = (headings, rows) =>
  [headings, headings.map(() => '---'), ...rows]
    .map((row) => `| ${row.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`)
    .join('\n');

/** @type {(text: string | undefined) => string} */
const code = (text) => (text ? `\`${text}\`` : '');

/** @type {(heading: string, fields: FieldReference[]) => string} */
const fieldTable = (heading, fields) =>
  fields.length === 0
    ? ''
    : table(
        [heading, 'Takes', 'Default', 'Meaning'],
        fields.map((field) => [
          code(field.name),
          field.kind,
          field.required ? 'required' : code(field.default),
          field.description,
        ]),
      );

/** @type {(service: ServiceReference) => string[]} */
function serviceParagraphs({ name, aliases, summary, retired, notes, options, defaults, address, ...service }) {
  const ownDefaults = Object.entries(defaults).map(([option, value]) => code(`${option} = ${value}`));
  const forms = address.forms.length > 0 ? `${address.forms.map(code).join(' or ')}.` : '';
  return [
    `### ${name}`,
    [summary, ...aliases.map((alias) => `Also named ${code(alias)}.`)].join(' '),
    retired ? `**Retired:** ${retired}` : '',
    `\`\`\`ini\n${service.example}\n\`\`\``,
    notes ?? '',
    fieldTable('Option', options),
    ownDefaults.length > 0 ? `Its defaults include ${ownDefaults.join(' and ')}.` : '',
    ['Address:', forms, address.description].filter(Boolean).join(' '),
    fieldTable('Part', address.parts),
    `Tested against ${service.testedAgainst}.`,
  ];
}

/** @returns {Promise<string>} */
async function servicesPage() {
  const services = await Promise.all([...readCatalog().values()].map(describeService));
  const kinds = [...new Set(services.map(({ kind }) => kind))].sort().map((kind) => ({
    title: kind.charAt(0).toUpperCase() + kind.slice(1),
    members: services.filter((service) => service.kind === kind),
  }));
  const links = kinds.map(({ title, members }) => [title, members.map(({ name }) => `[${name}](#${name})`).join(', ')]);
  const paragraphs = [
    INTRODUCTION,
    table(['Kind', 'Services'], links),
    '## Options of every service',
    'Where a service below lists one of these names itself, its own meaning holds.',
    fieldTable('Option', describeFields(policySchema)),
    ...kinds.flatMap(({ title, members }) => [`## ${title}`, ...members.flatMap(serviceParagraphs)]),
  ];
  return `${paragraphs.filter(Boolean).join('\n\n')}\n`;
}

/** @type {(page: string) => Promise<string>} */
async function withSchemeTable(page) {
  if (!GENERATED_PART.test(page)) throw new Error('docs/notification-urls.md lacks the comments around its table');
  const schemes = (await schemeTable()).trim();
  return page.replace(GENERATED_PART, (_, opening, closing) => `${opening}\n${schemes}\n\n${closing}`);
}

const { values } = parseArgs({ options: { check: { type: 'boolean' } } });
const pages = { 'docs/services.md': servicesPage, 'docs/notification-urls.md': withSchemeTable };
for (const [name, generate] of Object.entries(pages)) {
  const file = packageFile(name);
  const present = existsSync(file) ? readFileSync(file, 'utf8') : '';
  const fresh = await generate(present);
  if (fresh === present) continue;
  if (values.check) {
    console.error(`${name} is stale: run "npm run build && node scripts/docs.mjs"`);
    process.exitCode = 1;
  } else {
    writeFileSync(file, fresh);
    console.log(`wrote ${name}`);
  }
}
