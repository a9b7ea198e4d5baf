// Finds the function that a call names, and binds it to its arguments.
import { didYouMean } from '../../base/suggest.js';
import { TextSyntaxError } from '../errors.js';
import type { CallSite, Evaluator, Extension, Extensions } from './extension.js';
import { FUNCTIONS } from './functions.js';
import { onKnownArguments } from './known-arguments.js';

export function findFunction(name: string, offset: number, extensions: Extensions | undefined): Extension {
  const definition = FUNCTIONS.get(name) ?? extensions?.get(name);
  if (definition) return definition;
  const names = [...FUNCTIONS.keys(), ...(extensions?.keys() ?? [])];
  const fix = didYouMean(name, names) ?? `there are ${names.join(', ')}`;
  throw new TextSyntaxError(`${name} is no function; ${fix}`, offset);
}

export function bindCall(definition: Extension, site: CallSite): Evaluator {
  // The caller that supplies a form also supplies the scope and context that the form asks for.
  if ('compile' in definition) return definition.compile(site) as Evaluator;
  const call = 'call' in definition ? definition.call : definition.prepare(site);
  return onKnownArguments(site, (values) => call(...values));
}
