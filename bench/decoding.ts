// The job of `republish`, with the same readings in other formats than JSON.
import { encode } from 'cborg';
import { encodePayload, type UMetric } from 'sparkplug-payload/lib/sparkplugbpayload.js';
import { type Job, republish } from './jobs.js';
import { reading } from './readings.js';
import type { Stage } from './stage.js';

const NODES = 1000;
const TYPES: Record<string, UMetric['type']> = { device: 'String', temperature: 'Float' };

async function decoding(stage: Stage, decode: string, filter?: string): Promise<Job> {
  const job = await republish(stage, 0, filter ? [filter] : undefined);
  return { ...job, sections: `${job.sections}decode = ${decode}\n` };
}

export async function cbor(stage: Stage): Promise<Job> {
  return { ...(await decoding(stage, 'from_cbor(payload)')), payload: (seq) => encode(JSON.parse(reading(seq))) };
}

/** The first message of each node is its birth, and the later ones have aliases only. Each has a time of its own. */
export async function sparkplug(stage: Stage): Promise<Job> {
  const start = Date.now();
  function payload(seq: number): Uint8Array {
    const timestamp = start + seq;
    const metrics = Object.entries<string | number>(JSON.parse(reading(seq))).map(
      ([name, value], alias): UMetric => ({
        ...(seq < NODES && { name }),
        alias,
        timestamp,
        type: TYPES[name] ?? 'Int32',
        value,
      }),
    );
    return encodePayload({ timestamp, metrics, seq: Math.floor(seq / NODES) % 256 });
  }
  const topic = (seq: number): string => `in/spBv1.0/plant/${seq < NODES ? 'NBIRTH' : 'NDATA'}/${seq % NODES}`;
  return { ...(await decoding(stage, 'from_sparkplug(payload)', 'in/spBv1.0/#')), payload, topic };
}
