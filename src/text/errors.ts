/** A format, template or expression that cannot be compiled. `offset` counts from the start of its source. */
export class TextSyntaxError extends Error {
  override readonly name = 'TextSyntaxError';

  constructor(
    message: string,
    readonly offset: number,
  ) {
    super(message);
  }
}

/** A format names a field that the data does not have. */
export class MissingField extends Error {
  override readonly name = 'MissingField';

  constructor(readonly field: string) {
    super(`the message has no field ${field}`);
  }
}

/** The target's markup cannot hold the value of a field. */
export class UnescapableText extends Error {
  override readonly name = 'UnescapableText';

  constructor(
    readonly field: string,
    cause: unknown,
  ) {
    super(`the value of ${field} cannot be escaped: ${cause instanceof Error ? cause.message : cause}`);
  }
}
