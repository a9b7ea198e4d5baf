import type { z } from 'zod';
import type { Awaitable } from '../base/async.js';
import type { Logger } from '../base/logger.js';
import type { QoS } from '../message/message.js';
import type { Format, Markup } from '../text/format.js';
import type { HttpClient } from './http.js';
import type { Job } from './job.js';
import type { Scheme, UrlSource } from './scheme.js';
import type { TlsOptions } from './tls.js';
import type { Difference, RuleOutline } from './wording.js';

export interface Publication {
  topic: string;
  payload: string | Buffer;
  qos: QoS;
  retain: boolean;
  /** Makes sure that the broker has it even at QoS 0, at the cost of a round trip. */
  confirm?: boolean;
}

/** The daemon's own connection to its broker. */
export interface Publisher {
  /** Publishes in order, and resolves once the broker has them all. Throws `Unavailable` while disconnected. */
  publish(publications: readonly Publication[], signal: AbortSignal): Promise<Refusals>;
}

/** The publications that a broker turned down, by their index. */
export type Refusals = Map<number, Error>;

/** What a service shows at a path of `http_listen`. */
export interface Page {
  contentType: string;
  /** `targets` has the ids of the targets that are configured now. */
  render(targets: ReadonlySet<string>): string;
}

/** What a service is given when it is opened. */
export interface ServiceContext<Options> {
  /** The name of its section. */
  name: string;
  options: Options;
  log: Logger;
  /** Keeps connections, honours the section's TLS options and `HTTPS_PROXY`, and turns statuses into outcomes. */
  http: HttpClient;
  /** The section's `ca_certs` and `tls_insecure`, ready for `tls.connect`. */
  tls: TlsOptions;
  broker: Publisher;
  /** The daemon's pages by their paths. They last through reloads. */
  pages: Map<string, Page>;
}

/** The jobs of a batch that were not delivered, each with its error. All others were. */
export type BatchFailures<Address> = Map<Job<Address>, unknown>;

/**
 * A send resolves once the target has the message for good. It throws `Unavailable` or `Rejected` where it knows
 * which applies; any other error may be about this one message or about all. It gives up when the signal aborts.
 */
export type Connection<Address> = {
  /** Checks, without sending, that a target can be reached with these credentials. Throws `Unverified` if it cannot tell. */
  probe?(address: Address, signal: AbortSignal): Promise<unknown>;
  close?(): Awaitable<unknown>;
} & (
  | { send(job: Job<Address>, signal: AbortSignal): Awaitable<unknown> }
  | {
      /**
       * The jobs share one address. Throwing says that the batch can be sent again without duplicates, and the core
       * then halves it to find a bad job. A service that wrote some of them returns the others instead.
       */
      sendBatch(
        jobs: readonly [Job<Address>, ...Job<Address>[]],
        signal: AbortSignal,
      ): Awaitable<BatchFailures<Address> | undefined> | Awaitable<void>;
    }
);

export interface ServiceDefinition<Options = unknown, Address = unknown> {
  /** One sentence, for `mqttwarn services`. */
  summary: string;
  /** What a user needs to know beyond the options: a few sentences of Markdown. */
  notes?: string;
  /** Set where the original provider is gone. `check` shows it as a warning. */
  retired?: string;
  /** The same as `retired`, for a provider that is gone only for some accounts or addresses. */
  whyRetired?(options: Options, address: Address): string | undefined;
  /** What `check` and the start warn of, such as a part of an option that has no effect. */
  warnings?(options: Options, daemon: { servesHttp: boolean }): string[];
  /** The real server that the tests use. Without it, the reference says "a recording server". */
  testedAgainst?: string;
  /** The section's own options. Those that every section takes, such as `timeout`, are not repeated here. */
  options: z.ZodType<Options> & z.ZodObject;
  /** One entry of `targets`. */
  address: z.ZodType<Address>;
  /** The lines of a working section, without its heading. */
  example: string;
  /** Other defaults for the options that every section takes, as a user would write them. */
  defaults?: { timeout?: string; rate_limit?: string };
  /** How formats must escape data for this target, if its message is markup. */
  markup?(options: Options, address: Address): Markup | undefined;
  /** What it needs beside the finished message: `job.written`, or what text functions returned, with its type. */
  needs?: 'written text' | 'returned value';
  /** What this target does with a rule's message that mqttwarn did not. `check` warns of each. */
  differences?(options: Options, address: Address, outline: RuleOutline): Difference[];
  /**
   * Where it publishes over MQTT, so that `check` can find loops and `test` can follow. Without `broker`, it is the
   * daemon's own. With `isReply`, the payload is not the message but an answer to it.
   */
  republishes?(
    options: Options,
    address: Address,
  ): { topic: Format; broker?: { hostname: string; port: number }; isReply?: boolean } | undefined;
  /** The notification URLs that a plugin adds. A built-in service has them in `schemes/NAME` beside it. */
  schemes?: readonly Scheme[];
  /** For a section whose targets stand for notification URLs, each of which becomes a target of its own. */
  urls?(options: Options, address: Address): UrlSource;
  /**
   * Called once for a section, before its first send, and again after it threw. Drivers are imported here. The
   * connection serves all the section's targets, at the same time, and reconnects by itself.
   */
  open(context: ServiceContext<Options>): Awaitable<Connection<Address>>;
}

/** Declares a service, and infers the types of its options and address from their schemas. */
export function defineService<Options, Address>(
  definition: ServiceDefinition<Options, Address>,
): ServiceDefinition<Options, Address> {
  return definition;
}
