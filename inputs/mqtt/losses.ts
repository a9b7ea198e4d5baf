import type { MqttEndpoint } from '../../src/service/mqtt/connect.js';
import type { MqttConnection } from '../../src/service/mqtt/connection.js';
import { REASON, reasonCodeOf } from '../../src/service/mqtt/reasons.js';
import { answerOf, connectAside } from './experiments.js';

/** Connections that end sooner than this, one after the other, have one cause. */
const SHORT_LIFE_MS = 15_000;
const SHORT_LIVES_FOR_SUSPICION = 2;
/** A broker that hangs up on a publication does so within this time. */
const REACTION_MS = 1000;

/**
 * Looks for the reason why connections keep ending. A second, idle connection is the control: if that lasts while the
 * daemon's own ends, neither the network nor a restart of the broker is the cause.
 */
export class Losses {
  /** How many connections in a row have ended soon. */
  shortLives = 0;
  #began = 0;
  #control: MqttConnection | undefined;
  #timer: NodeJS.Timeout | undefined;
  #published: { topic: string; at: number } | undefined;

  constructor(private readonly endpoint: MqttEndpoint) {}

  get areSuspicious(): boolean {
    return this.shortLives >= SHORT_LIVES_FOR_SUSPICION;
  }

  /** To be called before each attempt to connect. */
  async openControl(signal: AbortSignal): Promise<void> {
    if (!this.areSuspicious || this.#control?.isOpen) return;
    this.#control = await connectAside(this.endpoint, signal).catch(() => undefined);
  }

  connected(): void {
    this.#began = performance.now();
    this.#published = undefined;
    if (this.#control) this.#timer = setTimeout(() => void this.close(), SHORT_LIFE_MS).unref();
  }

  published(topic: string): void {
    this.#published = { topic, at: performance.now() };
  }

  lost(): void {
    clearTimeout(this.#timer);
    this.shortLives = performance.now() - this.#began < SHORT_LIFE_MS ? this.shortLives + 1 : 0;
  }

  /** The likely cause of the latest loss, where there is evidence for one. */
  async explain(reason: Error): Promise<string | undefined> {
    const clash = `nother client seems to use the client id "${this.endpoint.clientId}": give each a clientid of its own`;
    const code = reasonCodeOf(reason);
    if (code === REASON.sessionTakenOver) return `A${clash}`;
    const { topic, at = 0 } = this.#published ?? {};
    const isReaction = topic !== undefined && performance.now() - at < REACTION_MS;
    if (!this.#control?.isOpen || !(await answerOf(this.#control.roundTrip(), REACTION_MS))) return undefined;
    if (isReaction) return `The broker may forbid publishing to ${topic}${code ? '' : `, or a${clash}`}`;
    return code ? undefined : `A${clash}`;
  }

  async close(): Promise<void> {
    const control = this.#control;
    clearTimeout(this.#timer);
    this.#control = undefined;
    await control?.close();
  }
}
