/** One line that says what went wrong, with the underlying causes. */
export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const own = error.message || (error instanceof AggregateError ? describeError(error.errors[0]) : error.name);
  const cause = error.cause === undefined ? '' : describeError(error.cause);
  return own.includes(cause) ? own : `${own}: ${cause}`;
}

/** The `code` that Node.js and most drivers put on their errors. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error ? String(error.code) : undefined;
}
