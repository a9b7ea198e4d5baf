// Finds the function that a call names, and binds it to its arguments.
import { didYouMean } from '../../base/suggest.js';
import { TextSyntaxError } from '../errors.js';
import type { CallSite, Evaluator, Extension, Extensions } from './extension.js';
import { FUNCTION_NAMES, FUNCTIONS } from './functions.js';
import { onKnownArguments } from './known-arguments.js';

export function findFunction(name: string, offset: number, extensions: Extensions | undefined): Extension {
  const definition = extensions?.get(name) ?? FUNCTIONS.get(name);
  if (definition) return definition;
  const names = [...FUNCTION_NAMES, ...(extensions?.keys() ?? [])];
  const fix =
    didYouMean(name, [...names, ...FUNCTIONS.keys()]) ?? `there are ${names.join(', ')} and the methods of text`;
  throw new TextSyntaxError(`${name} is no function; ${fix}`, offset);
}

export function bindCall(definition: Extension, site: CallSite): Evaluator {
  // The caller that supplies a form also supplies the scope and context that the form asks for.
  if ('compile' in definition) return definition.compile(site) as Evaluator;
  const call = 'call' in definition ? definition.call : definition.prepare(site);
  return onKnownArguments(site, (values) => call(...values));
}
