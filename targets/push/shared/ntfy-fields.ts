// ntfy's publishing options, and where each comes from.
import {
  cite,
  type Data,
  describeError,
  type Format,
  fill,
  fillUrl,
  isDict,
  type Logger,
  type Markup,
  own,
  type Scope,
  str,
  templated,
  type Value,
  z,
} from '../../../src/service/index.js';

function field(description: string): z.ZodOptional<z.ZodType<Format>> {
  const joined = z.preprocess((input) => (Array.isArray(input) ? input.join(',') : input), templated);
  return joined.optional().describe(description);
}

export const ntfyFields = {
  message: field("Text, in place of the rule's."),
  title: field("Title, in place of the rule's."),
  tags: field('Tags and emojis, apart by commas.'),
  priority: field("1 to 5, or `min`, `low`, `default`, `high` or `max`, in place of the rule's."),
  actions: field('Action buttons.'),
  click: field('URL that a tap opens.'),
  attach: field("URL of an attachment. Default: the rule's `image`."),
  filename: field('Name of the attachment.'),
  delay: field('When to deliver, such as `30m`.'),
  icon: field('URL of an icon.'),
  email: field('E-mail address that gets a copy.'),
  cache: field('`no` keeps the server from storing the message.'),
  firebase: field('`no` keeps the server from passing it to Firebase.'),
  unifiedpush: field('`1` for UnifiedPush.'),
  markdown: field('`yes` shows the message as Markdown.'),
};

type Name = keyof typeof ntfyFields;
type Written = { [name in Name]?: Format | undefined };
export type NtfyFields = { [name in Name]?: string | undefined };

/** These choose a recipient or make the phone call a server, so a payload cannot set them by itself. */
const GUARDED: readonly Name[] = ['email', 'actions', 'attach'];
/** Devices use these keys for their own ends, as in `"icon": "mdi:fire"`. Only a value that ntfy takes is meant for it. */
const VALID: { [name in Name]?: RegExp } = {
  priority: /^([1-5]|min|low|default|high|max|urgent)$/i,
  icon: /^https?:\/\//,
};

const inActions: Markup = () => (text) => {
  if (/[;,"'\\]/.test(text)) throw new Error(`${cite(text)} cannot be part of an action`);
  return text;
};

/** What a function or `set` added, as opposed to what `each` took from the payload. */
function fromRule({ added = {} }: Data, name: string): Value | undefined {
  const item = own(added, '_item');
  return isDict(item) && own(item, name) !== undefined ? undefined : own(added, name);
}

function fromData(data: Data, name: Name): string | undefined {
  const value = (GUARDED.includes(name) ? fromRule(data, name) : data.get(name)) ?? '';
  const text = name === 'tags' && Array.isArray(value) ? value.map(str).join(',') : str(value);
  return VALID[name]?.test(text) === false ? undefined : text || undefined;
}

function fillField(name: Name, format: Format, scope: Scope): string {
  if (name === 'actions') return fill(format, scope, format.prefix ? inActions : undefined);
  const isLink = ['click', 'attach', 'icon'].includes(name) && /^https?:\/\//i.test(format.prefix);
  return isLink ? fillUrl(format, scope) : fill(format, scope);
}

/** The data beats what is written. A field that cannot be filled is logged and left out, and the alert still goes. */
export function gatherFields(
  written: Written & { variables?: Record<string, string> | undefined },
  data: Data,
  useData: boolean,
  log: Logger,
): NtfyFields {
  const names = Object.keys(ntfyFields) as Name[];
  const constants = { ...written.variables };
  for (const name of names) if (written[name]?.isConstant) constants[name] = written[name].prefix;
  const scope: Scope = {
    get: (name) => (data.get(name) === undefined ? own(constants, name) : data.get(name)),
    fields: () => data.fields(),
  };
  const fields: NtfyFields = {};
  for (const name of names) {
    const format = written[name];
    try {
      fields[name] = (useData && fromData(data, name)) || (format && fillField(name, format, scope)) || undefined;
    } catch (error) {
      log.warn(`Leaving out ${name}: ${describeError(error)}`);
    }
  }
  return fields;
}
