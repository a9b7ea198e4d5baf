// Finds out from the source whether a function uses `srv.state`. It matches patterns, since a parser would cost every
// start 35 MiB. A use that it misses fails when it runs, with an error that says what to write.

const NAME = /[\p{L}_$][\p{L}\p{N}_$]*/gu;
const COMMENT = /(?<=^|\s)(?:\/\/.*|\/\*[\s\S]*?\*\/)/g;
/** A declaration of the module begins in the first column. */
const DECLARATION =
  /^(?:export\s+)?(?:(?:async\s+)?function[\s*]+|(?:const|let|var|class)\s+|(?:module\.)?exports\.)([\p{L}\p{N}_$]+)/u;
const STATEMENT_START = /^(?=[\p{L}_$])/mu;
const ALIAS = /([\p{L}\p{N}_$]+)\s+as\s+([\p{L}\p{N}_$]+)/gu;
/** With arguments that hold brackets one deep at most. The compiler writes a call of an import as `(0, file.name)(…)`. */
const CALL = /(?<![\p{L}\p{N}_$])([\p{L}_$][\p{L}\p{N}_$]*)\)?(?=\(((?:[^()]|\([^()]*\))*)\))/gu;
const STATE_PATTERN = String.raw`\{(?:[^{}]|\{[^{}]*\})*?(?<=[{,]\s*)state\s*[,:=}]`;

/** The user's files. They share one namespace, so `helpers.count` and `count` are the same. */
export class StateUse {
  /** The code of the modules' declarations, by their names. */
  readonly #declarations = new Map<string, string[]>();
  readonly #aliases = new Map<string, string>();

  constructor(sources: readonly string[]) {
    for (const statement of sources.flatMap((source) => source.replace(COMMENT, '').split(STATEMENT_START))) {
      const name = DECLARATION.exec(statement)?.[1];
      if (name) this.#declarations.set(name, [...(this.#declarations.get(name) ?? []), statement]);
      else if (/^(?:import|export)\s*\{/.test(statement)) {
        for (const [, original = '', alias = ''] of statement.matchAll(ALIAS)) this.#aliases.set(alias, original);
      }
    }
  }

  /** `code` is the function as text, and `position` that of `srv` among its parameters. */
  isUsedBy(name: string, code: string, position: number): boolean {
    const own = [code.replace(COMMENT, ''), ...this.#declarationsOf(name)];
    return own.some((each) => this.#readsParameter(each, position, new Set())) || this.#reachesSrvState(own);
  }

  /** Whether the function, or one that it hands the parameter to, reads its `state`. */
  #readsParameter(code: string, position: number, seen: Set<string>): boolean {
    if (seen.has(position + code)) return false;
    seen.add(position + code);
    const parameter = parametersOf(code)[position] ?? '';
    if (parameter.startsWith('{')) return new RegExp(`^${STATE_PATTERN}`).test(parameter);
    const name = parameter.match(NAME)?.[0];
    if (name === undefined) return false;
    if (readsState(code, name)) return true;
    return [...code.matchAll(CALL)].some(([, called = '', given = '']) => {
      const at = splitList(given).indexOf(name);
      return at >= 0 && this.#declarationsOf(called).some((helper) => this.#readsParameter(helper, at, seen));
    });
  }

  /** Whether `srv.state` stands in this code, or in a declaration that it names, directly or not. */
  #reachesSrvState(start: readonly string[]): boolean {
    const reached = new Set(start);
    for (const code of reached) {
      if (code.includes('srv') && readsState(code, 'srv')) return true;
      // A plain property, such as `data.count`, does not name the function `count`.
      const names = code.replace(/(?<!\.)\.[\p{L}\p{N}_$]+(?![\p{L}\p{N}_$]|\)?\()/gu, '').match(NAME) ?? [];
      for (const name of names) for (const next of this.#declarationsOf(name)) reached.add(next);
    }
    return false;
  }

  #declarationsOf(name: string): string[] {
    return this.#declarations.get(this.#aliases.get(name) ?? name) ?? [];
  }
}

/** `name.state`, `name['state']` or `{ state } = name`. */
function readsState(code: string, variable: string): boolean {
  if (!code.includes('state')) return false;
  const name = String.raw`(?<![\w$])${variable.replaceAll('$', '\\$')}(?![\w$])`;
  const member = String.raw`${name}!?\s*(?:\??\.\s*state(?![\w$])|(?:\?\.)?\[['"]state['"]\])`;
  return new RegExp(String.raw`${member}|${STATE_PATTERN}[^;]*?(?<=\}\s*)=\s*${name}(?!\s*[.[])`).test(code);
}

function parametersOf(code: string): string[] {
  const [, only] = /^[^(]*?(?<![\p{L}\p{N}_$])([\p{L}\p{N}_$]+)\s*=>/u.exec(code) ?? [];
  return only ? [only] : splitList(code.slice(code.indexOf('(') + 1));
}

/** The comma-separated items up to the bracket that closes the list. */
function splitList(text: string): string[] {
  const items = [''];
  let depth = 0;
  for (const character of text) {
    if ('([{'.includes(character)) depth++;
    else if (')]}'.includes(character) && --depth < 0) break;
    if (character === ',' && depth === 0) items.push('');
    else items[items.length - 1] += character;
  }
  return items.map((item) => item.trim());
}
