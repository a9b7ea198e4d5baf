// `mqttwarn services [NAME]`
import { didYouMean } from '../base/suggest.js';
import { ALIASES, readCatalog } from '../service/catalog.js';
import { policySchema } from '../service/policy.js';
import { findBuiltIn } from '../setup/definitions.js';
import { describeService, type FieldReference, type ServiceReference } from '../setup/reference.js';
import { type CommonOptions, EXIT, fail, formatColumns, print, printJson } from './shared.js';

function formatFields(fields: FieldReference[]): string {
  return formatColumns(
    fields.map((field) => {
      const need = field.required ? 'required' : field.default && `default ${field.default}`;
      return ['', field.name, `${field.description} (${[field.kind, need].filter(Boolean).join('; ')})`];
    }),
  );
}

function formatService(service: ServiceReference): string {
  const { name, aliases, summary, retired, notes, options, defaults, address, example } = service;
  const shared = Object.keys(policySchema.shape)
    .filter((option) => !options.some((own) => own.name === option))
    .map((option) => (defaults[option] ? `${option} (default ${defaults[option]})` : option));
  const addressLine = ['Address:', address.forms.join(' or '), address.description].filter(Boolean).join(' ');
  const paragraphs = [
    `${[name, ...aliases].join(', ')}: ${summary}`,
    retired && `Retired: ${retired}`,
    notes,
    options.length > 0 && `Options:\n${formatFields(options)}`,
    `${addressLine}\n${formatFields(address.parts)}`.trim(),
    `Like every service, it also takes ${shared.join(', ')}.`,
    `Example:\n\n${example}`,
  ];
  return paragraphs.filter(Boolean).join('\n\n');
}

export async function run([name]: string[], { json }: CommonOptions): Promise<number> {
  const catalog = readCatalog();
  if (name === undefined) {
    const services = await Promise.all([...catalog.values()].map(describeService));
    const rows = services.flatMap((service) => [
      [service.name, service.retired ? `${service.summary} (retired)` : service.summary],
      ...service.aliases.map((alias) => [alias, `Another name for ${service.name}.`]),
    ]);
    if (json) printJson(services);
    else print(formatColumns(rows.sort()));
    return EXIT.ok;
  }

  const entry = findBuiltIn(catalog, name.toLowerCase());
  if (!entry) {
    const fix = didYouMean(name, [...catalog.keys(), ...ALIASES.keys()]) ?? '"mqttwarn services" lists them';
    return fail(`there is no service named ${name} (${fix})`);
  }
  const service = await describeService(entry);
  if (json) printJson(service);
  else print(formatService(service));
  return EXIT.ok;
}
