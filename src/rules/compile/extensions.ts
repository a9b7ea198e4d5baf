import type { Extensions } from '../../text/expression.js';
import { WITHOUT_MEMORY } from '../memory/names.js';
import { type DecoderReport, decoderFunctions, logFailure } from './decoders.js';
import type { Draft } from './draft.js';

/**
 * The functions that a rule's expressions have beside the built-in ones. `report` hears why a decoder failed. The
 * decoders must have been loaded with `loadDecoders`. The functions that remember are refused, and `Memory` replaces them.
 */
export function ruleExtensions(draft: Draft, report: DecoderReport = logFailure): Extensions {
  return new Map([...decoderFunctions(draft, report), ...WITHOUT_MEMORY]);
}
