// All that a file in targets/ may import from the core.
export { z } from 'zod';
export { abortable } from '../base/async.js';
export { describeError, errorCode } from '../base/errors.js';
export type { Logger } from '../base/logger.js';
export { duration, flag, httpUrl, integer, oneOf, port, qos, scalar, secret, size, text } from '../base/schema.js';
export { markSecret } from '../base/secrets.js';
export { type Data, RESERVED_NAMES } from '../message/data.js';
export type { Severity } from '../message/delivery.js';
export type { Format, Markup } from '../text/format.js';
export { parseJson, toJson } from '../text/json.js';
export { str } from '../text/print.js';
export { type Dict, isDict, own, type Scope, scopeOf, type Value, WholeFloat } from '../text/value.js';
export { listOf, noAddress, positional } from './address.js';
export {
  type BatchFailures,
  type Connection,
  defineService,
  type Publication,
  type Publisher,
  type ServiceContext,
} from './contract.js';
export { optionalDriver } from './driver.js';
export { type Fields, type HttpClient, type HttpReply, statusError, type Upload } from './http.js';
export type { Job } from './job.js';
export { Rejected, Unavailable } from './outcome.js';
export { fill, fillPath, fillTopic, fillUrl, templated } from './placeholders.js';
export { ProgramFailed, runProgram } from './program.js';
export { escapeHtml, htmlMarkup, oneLine, truncate, truncateBytes } from './text.js';
export type { TlsOptions } from './tls.js';
