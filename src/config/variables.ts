import { describeError } from '../base/errors.js';
import { didYouMean } from '../base/suggest.js';
import { formatSize } from '../base/units.js';
import { readTextFile } from '../text/encoding.js';

/** `$ENV:NAME`, `${ENV:NAME}`, and the same with FILE. It has no capturing group, so it fits into other patterns. */
export const VARIABLE: string = String.raw`\$(?:ENV|FILE):\w+|\$\{(?:ENV|FILE):[^}$\n]+\}`;

/** What all the variables of a configuration may bring, so that a small file cannot fill the memory. */
const MOST_TEXT = 128 * 2 ** 20;

type Lookup = string | { message: string; fix?: string | undefined };

/** The values of one configuration's variables. Each file is read once. */
export class Variables {
  readonly #known = new Map<string, Lookup>();
  #room = MOST_TEXT;

  constructor(private readonly resolvePath: (relative: string) => string) {}

  /** What a match of `VARIABLE` stands for, or why it stands for nothing. */
  lookUp(variable: string): Lookup {
    const found = this.#known.get(variable) ?? this.#read(variable);
    this.#known.set(variable, found);
    if (typeof found !== 'string') return found;
    this.#room -= found.length;
    return this.#room >= 0 ? found : { message: `variables bring more than ${formatSize(MOST_TEXT)} of text` };
  }

  #read(variable: string): Lookup {
    const name = variable.slice(variable.indexOf(':') + 1).replace(/\}$/, '');
    if (/^\$\{?ENV/.test(variable)) {
      if (Object.hasOwn(process.env, name)) return process.env[name] ?? '';
      const fix = didYouMean(name, Object.keys(process.env)) ?? 'set it where mqttwarn is started';
      return { message: `the environment variable ${name} is not set`, fix };
    }
    try {
      return readTextFile(this.resolvePath(name)).replace(/\n$/, '');
    } catch (error) {
      return { message: `${variable} cannot be filled: ${describeError(error)}` };
    }
  }
}
