// What an instance of format version 1 left in its own journal: messages parked for the shared state, and perhaps a
// commit to Redis whose answer it never heard.
import type { Core } from '../core.js';
import { restoreData, restoreDelivery, type StoredData, type StoredDelivery } from '../message/codec.js';
import { inboxDelivery } from '../message/delivery.js';
import { pipelineId } from '../rules/step.js';

const PARKED = 'parked:';
/** Where the journal noted the last receipt that it had taken in. */
const [RECEIPTS, LAST] = ['group', 'receipt'];

interface Parked {
  rule: string;
  auxiliary?: boolean;
  items: { data: StoredData }[];
}

interface OldReceipt {
  id: string;
  /** The parked messages that the commit used up. */
  page?: number;
  deliveries: (StoredDelivery & { target: string })[];
}

/** Queues the deliveries of a receipt that the journal lacks, and moves the other parked messages to an inbox. */
export function adoptParked({ journal, dispatcher }: Core, inbox: string, receiptJson?: string): void {
  const { store, blobs } = journal;
  const receipt: OldReceipt | undefined = receiptJson === undefined ? undefined : JSON.parse(receiptJson);
  if (receipt && new Map(store.records(RECEIPTS)).get(LAST) !== receipt.id) {
    for (const stored of receipt.deliveries) dispatcher.enqueue(restoreDelivery(stored, stored.target, blobs));
    journal.setRecord(RECEIPTS, LAST, receipt.id);
  }
  const pages = store.tables().flatMap((table) => (table.startsWith(PARKED) ? Number(table.slice(PARKED.length)) : []));
  for (const page of pages.sort((a, b) => a - b)) {
    for (const [key, json] of [...store.records(PARKED + page)].sort(([a], [b]) => Number(a) - Number(b))) {
      journal.setRecord(PARKED + page, key, undefined);
      const { rule, auxiliary = false, items } = JSON.parse(json) as Parked;
      if (page === receipt?.page || !items[0]) continue;
      const { message } = restoreData(items[0].data, blobs);
      const note = { pipeline: pipelineId({ rule, auxiliary }), isSent: true };
      dispatcher.enqueue({ ...inboxDelivery(message, note), target: inbox, rule }, undefined, true);
    }
  }
}
