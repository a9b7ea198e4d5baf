// The parameters of an `http` address: structures whose strings are filled from a job.
import {
  type Dict,
  fill,
  isDict,
  type Job,
  markSecret,
  type Scope,
  templated,
  type Value,
  z,
} from '../../../src/service/index.js';

/** Gives undefined for a parameter that is to be left out. */
export type Filler<Filled = Value | undefined> = (job: Job<unknown>) => Filled;

const JOB_FIELDS = ['message', 'title', 'priority', 'severity', 'image'] as const;
const CREDENTIAL_NAME = /auth|key|token|secret|pass|cookie|sig/i;

/** The job's data and, where that has no such key, the finished message with its title and so on. */
export function scopeWithJob(job: Job<unknown>): Scope {
  return {
    get(name) {
      const value = job.data.get(name);
      const field = value === undefined && JOB_FIELDS.find((candidate) => candidate === name);
      return field ? job[field] : value;
    },
    fields: () => job.data.fields(),
  };
}

/** Has a value masked if its name suggests a credential, also without a scheme such as `Bearer`. */
export function markIfCredential(name: string, value: unknown): void {
  if (typeof value === 'string' && CREDENTIAL_NAME.test(name) && !/^[@?]|[{}]/.test(value)) {
    markSecret(value.replace(/^\w+ /, ''));
  }
}

function compileText(source: string, context: z.RefinementCtx): Filler {
  const key = source.slice(1);
  const doubled = /^(@@|\?\?)/.test(source);
  if (!doubled && source.startsWith('?')) return (job) => job.data.get(key) ?? undefined;
  if (!doubled && source.startsWith('@')) {
    return (job) => {
      const value = scopeWithJob(job).get(key);
      return value === undefined ? 'NOP' : value;
    };
  }
  const { data: format } = templated.safeParse(doubled ? key : source);
  if (!format) {
    context.addIssue({ code: 'custom', message: 'has a broken {placeholder}; write a plain brace twice' });
    return z.NEVER;
  }
  return format.isConstant ? () => format.prefix : (job) => fill(format, scopeWithJob(job));
}

function compileDict(written: Dict, context: z.RefinementCtx): Filler<Dict> {
  const members = Object.entries(written).map(([name, value]) => {
    markIfCredential(name, value);
    return { name, filler: compileValue(value, context) };
  });
  return (job) =>
    Object.fromEntries(
      members.flatMap(({ name, filler }) => {
        const value = filler(job);
        return value === undefined ? [] : [[name, value]];
      }),
    );
}

export function compileValue(written: Value, context: z.RefinementCtx): Filler {
  if (typeof written === 'string') return compileText(written, context);
  if (isDict(written)) return compileDict(written, context);
  if (!Array.isArray(written)) return () => written;
  const fillers = written.map((entry) => compileValue(entry, context));
  return (job) => fillers.map((filler) => filler(job)).filter((value) => value !== undefined);
}

/** A dictionary, or a list of names in which `a` and `@a` stand for `'a': '@a'`, and `?a` for `'a': '?a'`. */
export const parameters: z.ZodType<Filler<Dict>> = z
  .unknown()
  .transform((written, context) => {
    if (isDict(written)) return compileDict(written, context);
    if (Array.isArray(written) && written.every((name) => typeof name === 'string')) {
      const entries = written.map((name) => (/^[@?]/.test(name) ? [name.slice(1), name] : [name, `@${name}`]));
      return compileDict(Object.fromEntries(entries), context);
    }
    context.addIssue({ code: 'custom', message: 'must be a dictionary or a list of names' });
    return z.NEVER;
  })
  .meta({ kind: 'a dictionary or a list of names' });
