import type { MqttEndpoint } from '../../src/service/mqtt/connect.js';
import type { MqttConnection } from '../../src/service/mqtt/connection.js';
import { NoAnswer } from '../../src/service/mqtt/diagnosis.js';
import { REASON, reasonCodeOf } from '../../src/service/mqtt/reasons.js';
import { acceptsWill, tryPublishing } from './experiments.js';
import { NO_RETAIN } from './limits.js';

/** A cut connection looks like a broker that hangs up, but not this many times in a row. */
const HANG_UPS_FOR_NO_RETAIN = 3;

/** The topic that says whether the daemon is alive, and its two payloads. */
export interface Lwt {
  topic: string;
  alive: string;
  dead: string;
}

export function describeForbiddenLwt(topic: string): string {
  return `The broker does not let this user publish to ${topic}: allow that, or set lwt = None`;
}

/** Keeps the lwt topic up to date, as far as the broker allows. */
export class LwtAnnouncer {
  readonly will: NonNullable<MqttEndpoint['will']>;
  /** Whether the broker hangs up on a message to the topic. Undefined until that has been tried. */
  isForbidden: boolean | undefined;
  #hangUps = 0;

  constructor(
    private readonly lwt: Lwt,
    private readonly endpoint: MqttEndpoint,
  ) {
    this.will = { topic: lwt.topic, payload: Buffer.from(lwt.dead), qos: 0, retain: true };
  }

  get warnings(): string[] {
    return [
      ...(this.will.retain ? [] : [NO_RETAIN]),
      ...(this.isForbidden ? [describeForbiddenLwt(this.lwt.topic)] : []),
    ];
  }

  announce(connection: MqttConnection, state: 'alive' | 'dead'): void {
    const retain = this.will.retain === true && connection.limits.retainAvailable !== false;
    this.#hangUps = 0;
    if (!this.isForbidden) connection.publish({ topic: this.lwt.topic, payload: this.lwt[state], qos: 0, retain });
  }

  /** For a failed attempt to connect. Resolves with true if the will was the cause, and is no longer retained. */
  async adaptTo(cause: unknown, signal: AbortSignal): Promise<boolean> {
    const { will, endpoint } = this;
    if (!will.retain) return false;
    // MQTT 3 has no reason code for it, so there a broker hangs up.
    const isSuspect = cause instanceof NoAnswer && (endpoint.protocol ?? 5) < 5;
    const isCause = isSuspect && (await acceptsWill(endpoint, signal, will.topic, Buffer.from(this.lwt.dead)));
    this.#hangUps = isCause ? this.#hangUps + 1 : 0;
    will.retain = reasonCodeOf(cause) !== REASON.noRetain && this.#hangUps < HANG_UPS_FOR_NO_RETAIN;
    return !will.retain;
  }

  /** Finds out whether the broker hangs up on the topic. Call it while the daemon is not connected. */
  async examine(signal: AbortSignal): Promise<void> {
    if (this.isForbidden === false) return;
    const result = await tryPublishing(this.endpoint, signal, this.lwt.topic, this.lwt.dead);
    this.isForbidden = result && result === 'hangs up';
  }
}
