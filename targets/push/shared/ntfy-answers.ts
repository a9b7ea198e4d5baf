// How an ntfy server answers, and which field of a message it has refused.
import { type Answers, classify, describeError, z } from '../../../src/service/index.js';
import type { NtfyFields } from './ntfy-fields.js';

type FieldName = keyof NtfyFields;

const TOO_MANY_EMAILS = 42_902;
const BANDWIDTH_SPENT = 42_905;

export const NTFY: Answers = {
  success: z.object({ id: z.string() }),
  // The topic is invalid or reserved.
  unavailable: z.object({ code: z.literal([40_009, 40_010]) }),
  // These limits leave room for the text.
  failed: z.object({ code: z.literal([TOO_MANY_EMAILS, BANDWIDTH_SPENT]) }),
};

/** The fields that an alert can do without, each with the codes of the errors that are about it. */
const OPTIONAL_FIELDS: [name: FieldName, codes: number[]][] = [
  ['email', [40_001, 40_003, TOO_MANY_EMAILS]],
  ['delay', [40_002, 40_004, 40_005, 40_006]],
  ['priority', [40_007]],
  ['attach', [40_013]],
  ['actions', [40_018]],
  ['icon', [40_021]],
  ['click', []],
  ['tags', []],
];

/** The fields to leave out after an error: the one that it names, or else all, unless a file is the likelier cause. */
export function refusedFields(error: unknown, fields: NtfyFields, hasFile: boolean): FieldName[] {
  if (classify(error) === 'unavailable') return [];
  const code = Number(/"code": ?(\d+)/.exec(describeError(error))?.[1]);
  const present = OPTIONAL_FIELDS.filter(([name]) => fields[name] !== undefined);
  const named = present.filter(([, codes]) => codes.includes(code));
  // A priority and a delay say when to disturb, so they go only if they are at fault.
  const unnamed = hasFile ? [] : present.filter(([name]) => name !== 'priority' && name !== 'delay');
  return (named.length > 0 ? named : unnamed).map(([name]) => name);
}
