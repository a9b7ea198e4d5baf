// Measures JSON before it is decoded, so that no payload can take more memory or stack than the limits allow.
import { MAX_DEPTH, MAX_VALUES } from './limits.js';

const QUOTE = 0x22;
const COMMA = 0x2c;
const BACKSLASH = 0x5c;
/** `[` and `]` differ from these in one bit. */
const [OPENING, CLOSING, BRACE_BIT] = [0x7b, 0x7d, 0x20];

const TOO_DEEP = `nests deeper than ${MAX_DEPTH}`;
const TOO_MANY = `has more than ${MAX_VALUES} values`;

function hasManyBrackets(text: string): boolean {
  let count = 0;
  for (const bracket of '{[') {
    for (let at = text.indexOf(bracket); at >= 0; at = text.indexOf(bracket, at + 1)) {
      if (++count > MAX_DEPTH) return true;
    }
  }
  return false;
}

/** The limit that a list or object exceeds, in words that follow "the JSON". An empty one counts as two values. */
export function exceededJsonLimit(text: string): string | undefined {
  if (text.length <= MAX_DEPTH || (text.length <= MAX_VALUES && !hasManyBrackets(text))) return undefined;
  if (!/^\s*[[{]/.test(text)) return undefined;
  let depth = 0;
  let values = 1;
  let inString = false;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) inString = !inString;
    else if (inString) at += code === BACKSLASH ? 1 : 0;
    else if ((code | BRACE_BIT) === CLOSING) depth--;
    else if (code === COMMA || (code | BRACE_BIT) === OPENING) {
      if (code !== COMMA && ++depth > MAX_DEPTH) return TOO_DEEP;
      if (++values > MAX_VALUES) return TOO_MANY;
    }
  }
  return undefined;
}
