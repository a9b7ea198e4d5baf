// Warns where a rule that may have been written for mqttwarn gives another result here.
import { MQTTWARN_RULE_OPTIONS } from '../../config/mqttwarn-options.js';
import { type Option, serviceName } from '../../config/section.js';
import type { SurveyedField, SurveyedFunction } from '../../functions/survey.js';
import type { Target } from '../../service/target.js';
import type { Difference, RuleOutline, WrittenText } from '../../service/wording.js';
import type { Format, FormatSlot } from '../../text/format.js';
import type { TemplateUsage } from '../../text/template-file.js';
import { calledName, type Draft } from './draft.js';
import { isRuleOption } from './options.js';

/** The steps of switching recommend it, so it does not show that a rule was written for this program. */
const NEUTRAL_OPTION = 'max_age';
const FUNCTION_TEXTS = ['title', 'image', 'format', 'priority'];
/** What is written for the sake of some markup: a tag, an entity, emphasis, a link, a mention or a pair. */
const MARKUP = /<[a-z/@!#][^<>]*>?|&#?\w+;|[*`\\]|(?<!\w)_|_(?!\w)|\]\(|(?<!\S)@\w+|&?\w+=/gi;
/** These read the data only through the placeholders of their section. */
const PLACEHOLDER_SERVICES = /^(log|file|mqtt|mqttpub|pipe|execute|smtp|syslog|telegram|influxdb|redispub|noop)$/;

/** Whether mqttwarn could run the rule: it has none of this program's own options, and no JavaScript. */
export function isForMqttwarn({ section, functions }: Draft): boolean {
  if (functions && !functions.survey) return false;
  if (/\{\w+#?\}/.test(section.options.get('topic')?.text ?? section.name)) return false;
  const isNew = (key: string): boolean => isRuleOption(key) && !MQTTWARN_RULE_OPTIONS.includes(key);
  return ![...section.options.keys()].some((key) => key !== NEUTRAL_OPTION && isNew(key));
}

/** What a rule's format or template is made from. */
export interface TextSource {
  written?: WrittenText;
  /** Of a template file. Mustache has no `usage`. */
  template?: { file: string; source: string; usage: TemplateUsage | undefined };
}

interface FunctionUse extends SurveyedFunction {
  name: string;
  option: Option;
}

function functionsIn({ section, functions }: Draft, keys: readonly string[]): FunctionUse[] {
  const surveyed = functions?.survey?.functions ?? {};
  return keys.flatMap((key) => {
    const option = section.options.get(key);
    const name = option && calledName(option);
    const found = name !== undefined && Object.hasOwn(surveyed, name) ? surveyed[name] : undefined;
    return option && name && found ? [{ ...found, name, option }] : [];
  });
}

function warnOfSpelling({ section, diagnostics }: Draft): void {
  for (const key of ['format', 'title', 'image', 'topic']) {
    const option = section.options.get(key);
    if (!option || option.isBroken || calledName(option) !== undefined) continue;
    const { name, place, text, source, startsBelow, isVariable } = option;
    if (text !== source && !isVariable) {
      const fix = 'leave them out; to keep them, put other quotes around the whole';
      const keepsOwn = /^u?['"]/.test(text) || text !== text.trim();
      if (!keepsOwn) diagnostics.warn(place, `the quotes around ${name} are removed, where mqttwarn keeps them`, fix);
    }
    if (startsBelow && key !== 'topic') {
      const message = `${name} begins on the next line, and mqttwarn sends that line break too`;
      diagnostics.warn(place, message, `begin it after the =, with \\n first to keep the break`);
    }
  }
}

/** Whether a target's address or service may read one of these keys of the data. */
function readsKeys({ configuration }: Draft, { service }: Target, keys: readonly string[]): boolean {
  const section = configuration.services.find((each) => serviceName(each) === service.name);
  if (!section || !PLACEHOLDER_SERVICES.test(section.options.get('module')?.bare ?? service.name)) return true;
  const written = [...section.options.values()].map(({ source }) => source).join();
  return keys.some((key) => (key === '*' ? /\{\w/.test(written) : written.includes(`{${key}`)));
}

function warnOfFunctions(draft: Draft, targets: readonly Target[]): void {
  const warn = ({ name, option }: FunctionUse, problem: string, fix: string): void =>
    draft.diagnostics.warn(option.place, `${name}() ${problem}`, fix);
  const isRead = (keys: string[]): boolean => keys.length > 0 && targets.some((each) => readsKeys(draft, each, keys));
  const listed = (keys: string[]): string => keys.map((key) => (key === '*' ? 'keys' : key)).join(', ');

  for (const use of functionsIn(draft, FUNCTION_TEXTS)) {
    const { name, option, parameters, required, sets } = use;
    if (required > 2 || (parameters[0] === 'topic' && use.wantsTopic)) {
      const problem = `takes (${parameters.join(', ')}), but as a ${option.name} function it is given (data, srv)`;
      warn(use, problem, `write def ${name}(data, srv=None), and read data['topic'] and data['payload']`);
    } else if (isRead(sets)) {
      const problem = `sets ${listed(sets)} in data, which here also reaches the target and its address`;
      warn(use, problem, 'begin it with data = dict(data), or set the fields in an alldata function');
    }
    if (use.hasEffects && targets.length > 1) {
      const problem =
        'publishes or changes a variable, and runs once for a message where mqttwarn runs it for each target';
      warn(use, problem, 'do that in an alldata function, or give each target a rule of its own');
    }
  }
  for (const use of functionsIn(draft, ['datamap'])) {
    if (!use.wantsTopic) continue;
    const problem = 'is given the topic because of the name of its parameter, where mqttwarn gives it the data';
    warn(use, problem, "name the parameter data, and read data['topic']");
  }
  for (const use of functionsIn(draft, ['datamap', 'alldata', 'targets'])) {
    if (!isRead(use.deletes)) continue;
    warn(use, `deletes ${listed(use.deletes)} from data, which the target still gets here`, 'set it to None instead');
  }
}

function isEscapedMarkup({ markup }: Target, slot: FormatSlot, pieces: readonly string[]): boolean {
  if (!markup || slot.passesMarkup || slot.spec !== '' || markup.wholeParts?.(slot.before, slot.after)) return false;
  const escapeText = markup(slot.before);
  return pieces
    .flatMap((piece) => piece.match(MARKUP) ?? [])
    .some((sample) => {
      try {
        return escapeText(sample) !== sample;
      } catch {
        return true;
      }
    });
}

function printedDifferently(fields: readonly SurveyedField[]): Difference | undefined {
  const kind = fields.find((field) => field.kind)?.kind;
  if (!kind) return undefined;
  const [message, plain] =
    kind === 'bytes'
      ? ["is bytes, which print as text where mqttwarn prints b'…'", 'decode it']
      : ['is an OrderedDict, which prints as a plain dictionary here', 'make it a dict'];
  return { message, fix: `${plain} in the function, or return its repr()` };
}

type FieldFinder = (name: string) => SurveyedField[];

function warnOfFormat(
  draft: Draft,
  option: Option,
  format: Format,
  targets: readonly Target[],
  find: FieldFinder,
): void {
  const warn = (message: string, fix: string): void => draft.diagnostics.warn(option.place, message, fix);
  for (const slot of format.slots) {
    const { field, conversion, spec } = slot;
    const fields = find(slot.name);
    const pieces = fields.flatMap((each) => each.pieces);
    if (conversion === 'r' || conversion === 'a' || (conversion === 's' && /[b-gnoxEFGX%]$/.test(spec))) {
      warn(
        `the !${conversion} of {${field}} takes effect here, and mqttwarn ignores it`,
        'remove it for the same text',
      );
    }
    const printed = field === slot.name && !conversion && spec === '' ? printedDifferently(fields) : undefined;
    if (printed) warn(`{${field}} ${printed.message}`, printed.fix);
    if (pieces.some((piece) => piece.includes('\\n'))) {
      warn(
        `a backslash and n in {${field}} stay as they are, where mqttwarn makes a line break`,
        'let the function write the line break',
      );
    }
    const escaping = targets.find((target) => isEscapedMarkup(target, slot, pieces));
    if (escaping) {
      const message = `a function writes markup into {${field}}, which is escaped for ${escaping.label} and was not by mqttwarn`;
      warn(message, `write {${field}!s} to pass it on, or {${field}:s} if it is text`);
    }
  }
}

function warnOfTemplate({ diagnostics }: Draft, { template }: TextSource, targets: number, find: FieldFinder): void {
  if (!template) return;
  const { file, source, usage } = template;
  const warn = (line: number, message: string, fix: string): void => diagnostics.warn({ file, line }, message, fix);
  if (!usage) {
    if (!/\{[%#]|\{\{[^}]*[|([]/.test(source.replaceAll('{{#', ''))) return;
    warn(1, 'this is read as Mustache because of its name, and mqttwarn reads it as Jinja', 'name it *.j2');
    return;
  }
  if (usage.escapedLine !== undefined) {
    const message = "values are escaped as HTML because of this template's name, and mqttwarn does not escape them";
    warn(
      usage.escapedLine,
      message,
      'add | safe to those that are markup and | e to the others, or enclose all in {% autoescape true %}',
    );
  }
  for (const { field, line } of usage.printed) {
    const printed = printedDifferently(find(field));
    if (printed) warn(line, `${field} ${printed.message}`, printed.fix);
  }
  for (const { field, line } of targets > 1 ? usage.changed : []) {
    const message = `what this changes in ${field} reaches no other target, and in mqttwarn it reaches the next`;
    warn(line, message, 'change a copy, made with | list or .copy()');
  }
}

/** `texts` are the rule's, by the names of their options. */
export function warnOfDifferences(
  draft: Draft,
  texts: ReadonlyMap<string, TextSource>,
  targets: readonly Target[],
): void {
  if (!isForMqttwarn(draft)) return;
  const { section, diagnostics } = draft;
  const added = functionsIn(draft, ['datamap', 'alldata']).flatMap(({ fields }) => fields);
  const find: FieldFinder = (name) => added.filter((field) => field.name === name);
  warnOfSpelling(draft);
  warnOfFunctions(draft, targets);

  const bodyKey = texts.has('template') ? 'template' : 'format';
  for (const [key, text] of texts) {
    const option = section.options.get(key);
    if (option && text.written?.format)
      warnOfFormat(draft, option, text.written.format, key === bodyKey ? targets : [], find);
    warnOfTemplate(draft, text, targets.length, find);
  }

  const outline: RuleOutline = {
    text: texts.get(bodyKey)?.written,
    returns: functionsIn(draft, [bodyKey]).flatMap(({ returns }) => returns),
    piecesOf: (name) => (find(name).length > 0 ? find(name).flatMap(({ pieces }) => pieces) : undefined),
  };
  const { place } = section.options.get(bodyKey) ?? section.options.get('targets') ?? section;
  for (const { service, address, label } of targets) {
    for (const { message, fix } of service.definition.differences?.(service.options, address, outline) ?? []) {
      diagnostics.warn(place, `${label}: ${message}`, fix);
    }
  }
}
