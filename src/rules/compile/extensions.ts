import type { Extensions } from '../../text/expression.js';
import { type DecoderReport, decoderFunctions, logFailure } from './decoders.js';
import type { Draft } from './draft.js';

/**
 * The functions that a rule's expressions have beside the built-in ones. `report` hears why a decoder failed. The
 * decoders must have been loaded with `loadDecoders`.
 */
export function ruleExtensions(draft: Draft, report: DecoderReport = logFailure): Extensions {
  return new Map([...decoderFunctions(draft, report)]);
}
