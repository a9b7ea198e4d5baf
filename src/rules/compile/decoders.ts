// Makes the decoders functions of a rule's expressions.
import { describeError } from '../../base/errors.js';
import type { Section } from '../../config/section.js';
import { DECODERS } from '../../decoders/catalog.js';
import type { Decoder } from '../../decoders/contract.js';
import type { Data } from '../../message/data.js';
import { TextSyntaxError } from '../../text/errors.js';
import type { Extension, SpecialForm } from '../../text/expression.js';
import type { Value } from '../../text/value.js';
import type { Run } from '../run.js';
import type { Draft } from './draft.js';

/** Hears why a decoder's result is unknown. */
export type DecoderReport = (problem: string, data: Data, run: Run) => void;

export const logFailure: DecoderReport = (problem, { message }, run) => run.warnSparingly('decode', message, problem);

const loaded = new Map<string, Decoder>();

/** Stands for a decoder that the rule does not name, so that the error for a misspelt one can suggest it. */
const NOT_LOADED: SpecialForm = {
  usage: '…',
  arity: [0, Number.POSITIVE_INFINITY],
  compile({ name, offset }) {
    throw new TextSyntaxError(`${name} cannot be used here`, offset);
  },
};

/** Loads the decoders that a section names, and their libraries. */
export async function loadDecoders({ options }: Section): Promise<void> {
  for (const { text } of options.values()) {
    for (const name of text.match(/\bfrom_\w+/g) ?? []) {
      const load = DECODERS.get(name);
      if (load && !loaded.has(name)) loaded.set(name, await load());
    }
  }
}

function asFunction(decoder: Decoder, { configuration }: Draft, report: DecoderReport): SpecialForm<Data, Run> {
  const form: SpecialForm<Data, Run> = {
    usage: decoder.usage,
    arity: decoder.arity,
    takesBytes: true,
    compile(site) {
      const warnings: string[] = [];
      const { resolvePath } = configuration;
      const decode = decoder.prepare(site, { resolvePath, warn: (problem) => warnings.push(problem) });
      return (data, run) => {
        const values = site.arguments.map(({ evaluate }) => evaluate(data, run));
        if (values.includes(undefined)) return undefined;
        try {
          return decode(...(values as Value[])) ?? undefined;
        } catch (error) {
          report(`${site.name}() failed: ${describeError(error)}`, data, run);
          return undefined;
        } finally {
          while (warnings.length > 0) run.warnSparingly(site.name, data.message, `${site.name}(): ${warnings.shift()}`);
        }
      };
    },
  };
  return form;
}

export function decoderFunctions(draft: Draft, report: DecoderReport): [string, Extension][] {
  return [...DECODERS.keys()].map((name) => {
    const decoder = loaded.get(name);
    return [name, decoder ? asFunction(decoder, draft, report) : NOT_LOADED];
  });
}
