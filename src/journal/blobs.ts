import type { BlobRef, BlobStore } from '../message/codec.js';
import type { Message } from '../message/message.js';
import { sizeOf } from '../message/size.js';
import { fromStored, toStored } from '../text/stored.js';
import type { Value } from '../text/value.js';
import type { Commit } from './commit.js';
import type { Store } from './store.js';

/** Blobs that were read stay in memory up to this size, so that the items of one message decode its payload once. */
const CACHE_BYTES = 4 * 2 ** 20;
/** How many of a message's large values are recognised when they come again. */
const KNOWN_PER_MESSAGE = 8;
/** `toStored` escapes a dictionary with the key `$`, so no data can spell this. */
const REFERENCE = /\{"\$":\["blob",(\d+),(\d+),/g;
const NONE: ReadonlyMap<number, number> = new Map();

interface StoredBlob {
  ref: BlobRef;
  value: Value;
  /** The message whose payload it is. */
  message?: Message | undefined;
}

/** For references that are stored only later. A commit in between would drop their blobs, so `offer` them again. */
export interface HeldBlobs extends BlobStore {
  offer(): void;
}

/** The blobs that a stored text refers to: their sizes by their ids. */
export function blobsIn(json: string): ReadonlyMap<number, number> {
  if (!json.includes('["blob",')) return NONE;
  return new Map(Array.from(json.matchAll(REFERENCE), ([, id, bytes]) => [Number(id), Number(bytes)]));
}

function encode({ ref, value }: StoredBlob): Buffer {
  if (value instanceof Uint8Array) return Buffer.from(value.buffer, value.byteOffset, value.length);
  return Buffer.from(ref.$[3] === 'text' ? String(value) : JSON.stringify(toStored(value)));
}

function decode(content: Buffer, form: BlobRef['$'][3]): Value {
  if (form === 'bytes') return content;
  return form === 'text' ? content.toString() : fromStored(JSON.parse(content.toString()));
}

function formOf(value: Value): BlobRef['$'][3] {
  if (value instanceof Uint8Array) return 'bytes';
  // UTF-8 cannot hold half of a surrogate pair, and JSON can.
  return typeof value === 'string' && !/\p{Cs}/u.test(value) ? 'text' : 'value';
}

/** Large payloads, texts and fields. Each is stored once, however many deliveries and records refer to it. */
export class Blobs implements BlobStore {
  #lastId: number;
  readonly #known = new WeakMap<Message, StoredBlob[]>();
  /** Blobs whose content goes into the next commit, if anything then refers to them. */
  #offered = new Map<number, StoredBlob>();
  #writing = new Map<number, StoredBlob>();
  /** Least recently used first. */
  readonly #cache = new Map<number, StoredBlob>();
  #cachedBytes = 0;

  constructor(private readonly store: Store) {
    this.#lastId = store.lastIds().blob;
  }

  put(message: Message, value: Value): BlobRef {
    const known = this.#known.get(message)?.find((blob) => blob.value === value);
    const blob = known ?? { ref: { $: ['blob', ++this.#lastId, sizeOf(value), formOf(value)] }, value };
    if (value === message.payload) blob.message = message;
    this.#remember(message, blob);
    this.#offered.set(blob.ref.$[1], blob);
    return blob.ref;
  }

  get(ref: BlobRef, message: Message): Value {
    const blob = this.#load(ref);
    this.#remember(message, blob);
    return blob.value;
  }

  message(ref: BlobRef, create: (payload: Value) => Message): Message {
    const blob = this.#load(ref);
    blob.message ??= create(blob.value);
    this.#remember(blob.message, blob);
    return blob.message;
  }

  hold(): HeldBlobs {
    const held: StoredBlob[] = [];
    return {
      get: (ref, message) => this.get(ref, message),
      message: (ref, create) => this.message(ref, create),
      put: (message, value) => {
        const ref = this.put(message, value);
        held.push(this.#offered.get(ref.$[1]) as StoredBlob);
        return ref;
      },
      offer: () => {
        for (const blob of held) this.#offered.set(blob.ref.$[1], blob);
      },
    };
  }

  collect(commit: Commit): void {
    for (const [id, blob] of this.#offered) {
      if ((commit.blobUsers.get(id) ?? 0) <= 0) continue;
      commit.blobs.set(id, encode(blob));
      this.#writing.set(id, blob);
    }
    this.#offered = new Map();
  }

  written(): void {
    this.#writing = new Map();
  }

  #remember(message: Message, blob: StoredBlob): void {
    const known = this.#known.get(message) ?? [];
    if (known[0] === blob) return;
    this.#known.set(message, [blob, ...known.filter((other) => other !== blob)].slice(0, KNOWN_PER_MESSAGE));
  }

  #load(ref: BlobRef): StoredBlob {
    const [, id, bytes, form] = ref.$;
    const unwritten = this.#offered.get(id) ?? this.#writing.get(id);
    if (unwritten) return unwritten;
    let blob = this.#cache.get(id);
    if (blob) this.#cache.delete(id);
    else {
      const content = this.store.blob(id);
      if (!content) throw new Error(`blob ${id} is missing from the journal`);
      blob = { ref, value: decode(content, form) };
      this.#makeRoom();
      this.#cachedBytes += bytes;
    }
    this.#cache.set(id, blob);
    return blob;
  }

  /** The newest stays whatever its size, as a payload and a large field are read by turns. */
  #makeRoom(): void {
    for (const [id, { ref }] of this.#cache) {
      if (this.#cachedBytes <= CACHE_BYTES || this.#cache.size === 1) return;
      this.#cache.delete(id);
      this.#cachedBytes -= ref.$[2];
    }
  }
}
