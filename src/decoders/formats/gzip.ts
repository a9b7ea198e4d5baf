import { simpleDecoder } from '../contract.js';
import { inflate } from '../inflate.js';
import { inputBytes } from '../input.js';

const MAX_UNPACKED_BYTES = 16 * 2 ** 20;

export default simpleDecoder('bytes', (input) => inflate(inputBytes(input), MAX_UNPACKED_BYTES));
