import type { Logger } from '../base/logger.js';
import { formatDuration } from '../base/units.js';
import type { Delivery } from '../message/delivery.js';
import type { Connection, Page, Publisher } from './contract.js';
import { HttpClient } from './http.js';
import { createJob, type Job } from './job.js';
import { classify, Unavailable } from './outcome.js';
import type { ConfiguredService, Target } from './target.js';
import { tlsOptions } from './tls.js';

/** After an abort, a service has this long to report its own outcome before it counts as hung. */
const ABORT_GRACE_MS = 500;
const CLOSE_TIMEOUT_MS = 1000;

/** The deliveries that did not arrive, each with its error. */
export type Failures = Map<Delivery, unknown>;

/** A configured service at work: opened on first use, and held to its `timeout` whatever it does. */
export class ServiceSession {
  #opening: Promise<Connection<unknown>> | undefined;
  #connection: Connection<unknown> | undefined;
  #http: HttpClient | undefined;
  #closing: Promise<void> | undefined;
  readonly #running = new Map<AbortController, Promise<unknown>>();

  constructor(
    private readonly service: ConfiguredService,
    private readonly host: { log: Logger; broker: Publisher; pages?: Map<string, Page> },
  ) {}

  /** Whether `send` takes more than one delivery. False until the service is open. */
  get batches(): boolean {
    return this.#connection !== undefined && 'sendBatch' in this.#connection;
  }

  open(): Promise<Connection<unknown>> {
    if (this.#closing) return Promise.reject(new Unavailable(`${this.service.name} is closed`));
    this.#opening ??= this.#open().catch((cause: unknown) => {
      this.#opening = undefined;
      throw new Unavailable(`cannot open ${this.service.name}`, { cause });
    });
    return this.#opening;
  }

  /** Throws if none of the deliveries arrived. */
  send(target: Target, deliveries: readonly Delivery[]): Promise<Failures> {
    return this.#withDeadline(async (signal) => {
      const jobs = deliveries.map((delivery) => createJob(delivery, target, this.service.policy.decode_utf8));
      const connection = this.#connection ?? (await this.open());
      const failures: Failures = new Map();
      if ('send' in connection) {
        for (const job of jobs) await connection.send(job, signal);
        return failures;
      }
      const failed = await connection.sendBatch(jobs as [Job<unknown>, ...Job<unknown>[]], signal);
      if (!failed?.size) return failures;
      for (const [index, job] of jobs.entries()) {
        if (failed.has(job)) failures.set(deliveries[index] as Delivery, failed.get(job));
      }
      return failures;
    });
  }

  /** Resolves with false if the service has no way to check a target. */
  probe(target: Target): Promise<boolean> {
    return this.#withDeadline(async (signal) => {
      const connection = await this.open();
      await connection.probe?.(target.address, signal);
      return connection.probe !== undefined;
    });
  }

  /** Resolves when the sends that are under way have ended. */
  async idle(): Promise<void> {
    await Promise.allSettled(this.#running.values());
  }

  /** Aborts what is still running, and closes the connection. */
  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    for (const controller of this.#running.keys()) controller.abort(new Unavailable('the service is being closed'));
    await this.#withDeadline(async () => {
      await (await this.#opening?.catch(() => undefined))?.close?.();
      await this.#http?.close();
    }, CLOSE_TIMEOUT_MS);
  }

  async #open(): Promise<Connection<unknown>> {
    const { name, definition, options, policy } = this.service;
    const tls = tlsOptions(policy);
    const log = this.host.log.named(`mqttwarn.services.${name}`);
    this.#http ??= new HttpClient(tls);
    const { broker, pages = new Map() } = this.host;
    this.#connection = await definition.open({ name, options, log, tls, http: this.#http, broker, pages });
    return this.#connection;
  }

  #withDeadline<T>(work: (signal: AbortSignal) => Promise<T>, timeout = this.service.policy.timeout): Promise<T> {
    const controller = new AbortController();
    const { signal } = controller;
    let timer: NodeJS.Timeout;
    const result = new Promise<T>((resolve, reject) => {
      timer = setTimeout(() => {
        controller.abort(new Unavailable(`no answer within ${formatDuration(timeout)}`));
        timer = setTimeout(() => reject(signal.reason), ABORT_GRACE_MS);
      }, timeout);
      work(signal).then(resolve, (error) =>
        reject(signal.aborted && classify(error) !== 'rejected' ? signal.reason : error),
      );
    }).finally(() => {
      clearTimeout(timer);
      this.#running.delete(controller);
    });
    this.#running.set(controller, result);
    return result;
  }
}
