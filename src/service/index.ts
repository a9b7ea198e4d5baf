// All that a file in targets/ may import from the core.
export { z } from 'zod';
export { abortable } from '../base/async.js';
export { describeError, errorCode } from '../base/errors.js';
export type { Logger } from '../base/logger.js';
export {
  duration,
  flag,
  httpUrl,
  integer,
  oneOf,
  port,
  positiveDuration,
  qos,
  scalar,
  secret,
  size,
  text,
} from '../base/schema.js';
export { markSecret } from '../base/secrets.js';
export { type Data, RESERVED_NAMES } from '../message/data.js';
export type { Severity } from '../message/delivery.js';
export { timeFields } from '../message/time-fields.js';
export { readTextFile } from '../text/encoding.js';
export { MissingField } from '../text/errors.js';
export { compileExpression } from '../text/expression.js';
export type { Format, Markup } from '../text/format.js';
export { parseJson, toJson } from '../text/json.js';
export { DateTime } from '../text/objects.js';
export { str } from '../text/print.js';
export { readTime } from '../text/time.js';
export { type Dict, isDict, own, type Scope, scopeOf, unwrap, type Value, WholeFloat } from '../text/value.js';
export { listOf, noAddress, positional, wordList } from './address.js';
export { type Answers, expectSuccess, statusError, statusOf, WEBHOOK } from './answers.js';
export { convertJobs, type Writer, writeBatch } from './batch.js';
export { asUpload, type Content, contentOf } from './content.js';
export {
  type BatchFailures,
  type Connection,
  defineService,
  type Page,
  type Publication,
  type ServiceContext,
  type ServiceDefinition,
} from './contract.js';
export { optionalDriver } from './driver.js';
export { type Fields, HttpClient, type HttpRequest, type Upload } from './http.js';
export type { HttpReply } from './http-reply.js';
export type { Job } from './job.js';
export { MqttPublisher, randomClientId } from './mqtt/client.js';
export type { MqttEndpoint } from './mqtt/connect.js';
export { publishJobs } from './mqtt/jobs.js';
export { asFlag, type NotificationUrl, UrlProblem } from './notification-url.js';
export { classify, Failed, Rejected, Skipped, Unavailable, Unverified } from './outcome.js';
export { checkWritable } from './paths.js';
export { fill, fillPath, fillTopic, fillUrl, templated } from './placeholders.js';
export { ConnectionPool, type PooledConnection } from './pool.js';
export { ProgramFailed, probeProgram, runProgram } from './program.js';
export { jobId, Progress } from './progress.js';
export { type Conversion, defineSchemes, type Scheme, type UrlEntry, type UrlSettings } from './scheme.js';
export { Dialogue, type Endpoint, type HostAndPort, hostAndPort, openSocket, parseHostAndPort } from './socket.js';
export { cite, excerpt, oneLine, truncate, truncateBytes } from './text.js';
export { clientCertificate, type TlsOptions } from './tls.js';
export type { Difference, RuleOutline } from './wording.js';
