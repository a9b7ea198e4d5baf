// What the scripts of src/group/redis.ts do, without a Redis. test/group runs the scripts themselves.
import { FIRST_LEASE_MS, type GroupServer, LEASE_MS } from '../../src/group/server.js';
import type { COMMIT_STEPS } from './disk.js';
import type { World } from './world.js';

const TIMEOUT_MS = 2000;

export class Redis {
  /** The instances that cannot reach it, and those whose commands arrive but get no answer. */
  readonly cutOff = new Set<string>();
  readonly unanswered = new Set<string>();
  readonly fields = new Map<string, string>();
  readonly mail: string[] = [];
  /** When the lease has gone to another process. */
  readonly takeovers: number[] = [];
  /** To whom it went, each time. */
  readonly holders: string[] = [];
  holder: string | undefined;
  onStep: (name: string, step: (typeof COMMIT_STEPS)[number]) => void = () => {};
  readonly #mutes = new Map<string, string>();
  #lease = { number: 0, until: 0 };
  #sequence = 0;
  #since: number | undefined;
  #alerts: string | undefined;

  constructor(private readonly world: World) {}

  clientFor(me: string): GroupServer {
    const { world } = this;
    const isMine = (lease: number) => lease === this.#lease.number && this.holder === me;
    const call = async <T>(command: () => T) => {
      await world.sleep(0.2);
      if (this.cutOff.has(me)) throw new Error('connection refused');
      const result = command();
      const isLost = this.unanswered.has(me);
      await world.sleep(isLost ? TIMEOUT_MS : 0.2);
      if (isLost) throw new Error('no answer in time');
      return result;
    };
    return {
      poll: ({ lease, take, since, alerts }) =>
        call(() => {
          const isFree = this.#lease.until <= world.time || (take === 'always' && this.holder === me);
          const isTaken = !lease && take !== 'never' && isFree && (take !== 'if last' || this.holder === me);
          if (isTaken) {
            this.#lease = { number: this.#lease.number + 1, until: world.time + FIRST_LEASE_MS };
            this.holder = me;
            this.holders.push(me);
            this.takeovers.push(world.time);
          } else if (isMine(lease)) {
            this.#lease.until = world.time + LEASE_MS;
            this.#since ??= since;
            this.#alerts = alerts ?? this.#alerts;
          }
          return {
            lease: isTaken || isMine(lease) ? this.#lease.number : undefined,
            owner: this.holder,
            sequence: this.#sequence,
            since: this.#since,
            alerts: this.#alerts,
            mutes: new Map(this.#mutes),
            mail: this.mail.length,
            hasOlderRelease: false,
          };
        }),
      release: (lease) => call(() => void (isMine(lease) && Object.assign(this.#lease, { until: 0 }))),
      load: () => call(() => new Map(this.fields)),
      commit: async ({ lease, sequence, fields }) => {
        this.onStep(me, 'begun');
        const answer = await call(() => {
          if (!isMine(lease)) return 'stale' as const;
          this.#sequence = sequence;
          for (const [field, value] of fields) {
            if (value === undefined) this.fields.delete(field);
            else this.fields.set(field, value);
          }
          this.onStep(me, 'synced');
          return 'done' as const;
        });
        this.onStep(me, 'answered');
        return answer;
      },
      setMute: (rule, json) => call(() => void (json ? this.#mutes.set(rule, json) : this.#mutes.delete(rule))),
      post: (batch) => call(() => void this.mail.push(batch)),
      readMail: () => call(() => this.mail[0]),
      removeMail: (lease) => call(() => void (isMine(lease) && this.mail.shift())),
      readOldReceipt: () => call(() => undefined),
      removeOldReceipt: () => call(() => undefined),
      close: () => {},
    };
  }
}
