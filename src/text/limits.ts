/** How deep JSON, expressions and templates may nest. */
export const MAX_DEPTH = 200;

/** How many values one JSON payload may hold. Decoded, each takes up to some 200 bytes. */
export const MAX_VALUES = 1_000_000;

/** The largest width or precision in a format. */
export const MAX_WIDTH = 65_536;

/** Python's own limit for integers in text. Conversion takes more than linear time. */
export const MAX_DIGITS = 4300;

export const MAX_FILE_BYTES = 10 * 1024 * 1024;

/** The longest text or list that an expression or template may build. */
export const MAX_LENGTH = 32 * 1024 * 1024;

/** How many turns of loops, and calls of macros, one rendering of a template may take. */
export const MAX_STEPS = 1_000_000;

/** How often one rendering may turn to Python. Each time it starts over, so the cost grows with the square. */
export const MAX_OPERATIONS = 2000;

/** A larger dictionary lists its numeric keys first, as keeping their place is slow. */
export const MAX_ORDERED_KEYS = 10_000;

/** Of one format, template or expression. Compiled, each takes up to a kilobyte. */
export const MAX_PARTS = 500_000;
