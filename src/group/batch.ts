import { randomUUID } from 'node:crypto';
import { type StoredDelivery, storeDelivery } from '../message/codec.js';
import type { Delivery } from '../message/delivery.js';
import type { Sink } from '../rules/run.js';
import type { Change } from './shared-state.js';

/** Saved in the shared state with a commit, so that an instance that dies right after it can still finish the job. */
export interface Receipt {
  id: string;
  /** The parked messages that the commit used up. */
  page: number | undefined;
  deliveries: (StoredDelivery & { target: string })[];
}

/** The results of one turn. They count only if the group accepts them. */
export class Batch implements Sink {
  readonly id: string = randomUUID();
  readonly deliveries: Delivery[] = [];
  readonly changes: Change[] = [];
  readonly effects: (() => void)[] = [];

  constructor(readonly page: number | undefined) {}

  get receipt(): Receipt {
    const deliveries = this.deliveries.map((delivery) => ({ ...storeDelivery(delivery), target: delivery.target }));
    return { id: this.id, page: this.page, deliveries };
  }

  enqueue(delivery: Delivery): void {
    this.deliveries.push(delivery);
  }

  saveState(scope: string, key: string, json: string | undefined): void {
    this.changes.push([scope, key, json]);
  }

  perform(effect: () => void): void {
    this.effects.push(effect);
  }
}
