// Targets in the test's own process, which stand for out:a, out:b, out:c and chat:me.
import { Unavailable } from '../../src/service/index.js';
import type { Target } from '../../src/service/target.js';
import { scriptedTarget } from './delivery.js';

export class Hook {
  /** The texts that it has taken, and all that it was offered. */
  readonly got: string[] = [];
  readonly attempts: string[] = [];
  /** What this gives is thrown. */
  fault: (message: string) => unknown = () => undefined;
  #endHang = () => {};

  down() {
    this.fault = () => new Unavailable('down');
  }

  /** Answers no send until `up` or `fail`. */
  hang() {
    const ended = new Promise<void>((resolve) => {
      this.#endHang = resolve;
    });
    this.fault = (message) => ended.then(() => this.fault(message));
  }

  up() {
    this.fault = () => undefined;
    this.#endHang();
  }

  /** Is down, also for a send that hangs. */
  fail() {
    this.down();
    this.#endHang();
  }

  async send({ message }: { message: string }) {
    this.attempts.push(message);
    const error = await this.fault(message);
    if (error) throw error;
    this.got.push(message);
  }
}

export class Hooks {
  readonly a = new Hook();
  readonly b = new Hook();
  readonly c = new Hook();
  readonly me = new Hook();

  /** The targets, with a hook in place of each that has one's name. */
  attach(targets: readonly Target[]) {
    return targets.map((target) => {
      const hook = /^(out|chat):/.test(target.id) && this[target.name];
      return hook ? scriptedTarget(target.id, { send: (job) => hook.send(job) }, { timeout: '1m' }) : target;
    });
  }

  endHangs() {
    for (const hook of [this.a, this.b, this.c, this.me]) hook.fail();
  }
}
