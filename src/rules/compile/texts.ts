// Compiles a rule's formats, templates and text functions, and knows which of them each service gets.
import { existsSync, readdirSync } from 'node:fs';
import path from 'node:path';
import { describeError } from '../../base/errors.js';
import { didYouMean } from '../../base/suggest.js';
import { isUnset, type Option, type Place, withoutComment } from '../../config/section.js';
import { SEVERITIES } from '../../message/delivery.js';
import type { Target } from '../../service/target.js';
import { compileFormat, type Format } from '../../text/format.js';
import { parseNumber } from '../../text/plain.js';
import { compileMustache, compileTemplate, type Template } from '../../text/template.js';
import type { Value } from '../../text/value.js';
import type { ItemKind, RuleItem } from '../step.js';
import { calledName, type Draft, hasFunction, ownerFor, syntaxProblem } from './draft.js';
import { baseName, TEXT_OPTIONS } from './options.js';
import { type TextSource, warnOfDifferences } from './switching.js';

const DOUBLE_THE_BRACES = 'write a plain brace twice: {{ and }}';
const TEMPLATE_FOLDER = 'templates';
/** In this order, as in mqttwarn: a template beats a format. */
const BODY_OPTIONS = ['template', 'mustache', 'format'];

export interface Text extends TextSource {
  /** The option's. */
  name: string;
  /** The function whose result it is. */
  call?: string;
  /** Undefined if it is broken or its function failed, which has been reported. */
  render(item: RuleItem, options: Parameters<Format['render']>[1]): Value | undefined;
}

/** What one service gets. */
export interface Texts {
  /** Each stands in for the one before it. */
  body: Text[];
  title: Text | undefined;
  image: Text | undefined;
  priority: Text | undefined;
  severity: Text | undefined;
  functions: string[];
}

export interface Wording {
  of(target: Target, kind: ItemKind): Texts;
  /** All that any service needs, in the order in which mqttwarn calls them. */
  functions: string[];
}

function broken(name: string): Text {
  return { name, render: () => undefined };
}

/** `start` is where the template's first line is. */
function fromTemplate({ diagnostics }: Draft, { name }: Option, template: Template, start: Place): Text {
  for (const { line, message } of template.warnings)
    diagnostics.warn({ ...start, line: start.line + line - 1 }, message);
  return { name, render: ({ data }) => template.render(data) };
}

function similarTemplate({ configuration }: Draft, name: string): string | undefined {
  const folder = configuration.resolvePath(TEMPLATE_FOLDER);
  return existsSync(folder) ? didYouMean(name, readdirSync(folder)) : `put it in a folder named ${TEMPLATE_FOLDER}`;
}

async function loadTemplate(draft: Draft, option: Option): Promise<Text> {
  const { configuration, diagnostics } = draft;
  const name = withoutComment(option.bare);
  const file = configuration.resolvePath(path.isAbsolute(name) ? name : path.join(TEMPLATE_FOLDER, name));
  try {
    if (existsSync(file)) {
      const source = diagnostics.readFile(file);
      const template = await compileTemplate(source, file, {
        hasObjects: ownerFor(draft) !== undefined,
      });
      const text = fromTemplate(draft, option, template, { file, line: 1 });
      const written = { prefix: source.split(/\s*\{[{%#]/, 1)[0]?.trimEnd() ?? '' };
      return { ...text, written, template: { file, source, usage: template.usage } };
    }
    diagnostics.warn(option.place, `there is no template ${name}`, similarTemplate(draft, name));
  } catch (error) {
    diagnostics.warn(option.place, `the template ${name} cannot be read: ${describeError(error)}`);
  }
  return broken(option.name);
}

/** A priority or severity is one word, so what follows ; or # is a comment. */
function formatSource({ diagnostics }: Draft, kind: string, { name, text, bare, place }: Option): string | undefined {
  if ((kind !== 'priority' && kind !== 'severity') || text.includes('{')) return text;
  const word = bare.replace(/[;#].*/, '').trimEnd();
  if (
    kind === 'priority' ? parseNumber(word) !== undefined : SEVERITIES.some((known) => known === word.toLowerCase())
  ) {
    return word;
  }
  // mqttwarn runs with a priority that is no number, so only the new option can be an error.
  if (kind === 'priority') diagnostics.warn(place, `${name} is no number, and counts as 0`);
  else diagnostics.error(place, `${name} must be one of ${SEVERITIES.join(', ')}`, didYouMean(word, SEVERITIES));
  return undefined;
}

/** Formats that are valid, and still cannot be what their author meant. */
function warnOfSlips({ functions, diagnostics }: Draft, { name, place }: Option, source: string): void {
  if (/\{\s*["']/.test(source.replaceAll('{{', ''))) {
    diagnostics.warn(place, `in ${name}, JSON is read as a placeholder`, DOUBLE_THE_BRACES);
  } else if (name.toLowerCase() === 'format' && functions?.names.includes(source)) {
    diagnostics.warn(place, `${name} is the word ${source}, and calls nothing`, `write ${source}()`);
  }
}

async function compileText(draft: Draft, kind: string, option: Option): Promise<Text> {
  if (kind === 'template') return loadTemplate(draft, option);
  if (kind === 'mustache') return fromTemplate(draft, option, compileMustache(option.text), option.place);
  const { name } = option;
  const call = calledName(option);
  if (call !== undefined) {
    return hasFunction(draft, call, option.place)
      ? { name, call, render: (item) => item.results?.get(call) }
      : broken(name);
  }
  try {
    const source = formatSource(draft, kind, option);
    if (source === undefined) return broken(name);
    const format = draft.formats.get(source) ?? compileFormat(source);
    draft.formats.set(source, format);
    warnOfSlips(draft, option, source);
    return {
      name,
      written: { prefix: format.prefix, format },
      render: ({ data }, options) => format.render(data, options),
    };
  } catch (error) {
    const { place, message } = syntaxProblem(option, option.text, error);
    draft.diagnostics.warn(place, message, DOUBLE_THE_BRACES);
    return broken(name);
  }
}

function pick(compiled: Map<string, Text>, service: string | undefined, bodyOptions: string[]): Texts {
  const own = (kind: string): Text | undefined => compiled.get(`${kind}.${service}`);
  const [title, image, priority, severity] = ['title', 'image', 'priority', 'severity'].map(
    (kind) => own(kind) ?? compiled.get(kind),
  );
  const special = bodyOptions.flatMap((kind) => own(kind) ?? []);
  const body = special.length > 0 ? special : bodyOptions.flatMap((kind) => compiled.get(kind) ?? []);
  const functions = [title, image, ...body, priority, severity].flatMap((text) => text?.call ?? []);
  return { body, title, image, priority, severity, functions };
}

export async function compileWording(draft: Draft, candidates: readonly Target[]): Promise<Wording> {
  const compiled = new Map<string, Text>();
  const services = new Set<string>();
  for (const [key, option] of draft.section.options) {
    const kind = baseName(key);
    if (!TEXT_OPTIONS.includes(kind) || (kind === 'template' && isUnset(option))) continue;
    compiled.set(key, await compileText(draft, kind, option));
    if (key === kind) continue;
    const service = key.slice(kind.length + 1);
    const used = candidates.map((target) => target.service.name);
    services.add(service);
    if (!used.includes(service) && !option.isInherited) {
      draft.diagnostics.warn(
        option.place,
        `the rule sends nothing to a service named ${service}`,
        didYouMean(service, used),
      );
    }
  }

  const variants = (service?: string): Record<'usual' | 'resolved', Texts> => ({
    usual: pick(compiled, service, BODY_OPTIONS),
    resolved: pick(compiled, service, ['resolved']),
  });
  const general = variants();
  const special = new Map([...services].map((service) => [service, variants(service)]));
  const all = [general, ...special.values()].flatMap(({ usual, resolved }) => [usual, resolved]);
  warnOfDifferences(draft, compiled, candidates);
  for (const target of candidates) {
    if (target.service.definition.needs !== 'written text') continue;
    const { usual, resolved } = special.get(target.service.name) ?? general;
    const written = [...usual.body, ...resolved.body].flatMap((text) => text.written ?? []);
    target.written = (target.written ?? new Map()).set(draft.section.name, written);
  }
  return {
    of: ({ service }, kind) => (special.get(service.name) ?? general)[kind === 'resolved' ? 'resolved' : 'usual'],
    functions: [...new Set(all.flatMap(({ functions }) => functions))],
  };
}
