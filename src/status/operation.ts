import type { z } from 'zod';

/** Something that can be asked of a daemon, over its control socket and by the page alike. */
export type Operation = (input: unknown) => Promise<unknown>;

export function operation<Input>(schema: z.ZodType<Input>, perform: (input: Input) => unknown): Operation {
  return async (input) => {
    const { data, error } = schema.safeParse(input ?? {});
    if (error) throw new Error(error.issues.map(({ path, message }) => `${path.join('.')} ${message}`).join('; '));
    return perform(data);
  };
}
