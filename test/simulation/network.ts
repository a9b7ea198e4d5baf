import { EventEmitter } from 'node:events';
import type { Process, World } from './world.js';

/** The daemon's end of a connection to the broker, with as much of a socket as it uses. */
export class Link extends EventEmitter {
  /** What goes in these directions is lost. */
  isSwallowing = { up: false, down: false };
  /** Until when nothing arrives, in either direction. */
  heldUntil = 0;
  isOpen = true;
  /** The broker's end. */
  onBytes: (bytes: Buffer) => void = () => {};
  readonly onEnd: (() => void)[] = [];
  readonly #arrivals = { up: 0, down: 0 };
  readonly #unread: (Buffer | 'end')[] = [];
  #isPaused = false;
  #isDestroyed = false;

  constructor(
    private readonly world: World,
    readonly process: Process,
    private readonly latency: number,
  ) {
    super();
    // What a process has written last may or may not leave the machine.
    process.onEnd.push(() => (world.random.chance(0.5) ? this.cut() : this.#hangUp()));
  }

  write(bytes: Buffer, done?: () => void) {
    if (!this.isSwallowing.up) this.#carry('up', () => this.isOpen && this.onBytes(bytes));
    if (done) this.world.after(0.01, done, this.process);
  }

  end() {
    this.#hangUp();
  }

  destroy() {
    if (this.#isDestroyed) return;
    this.#isDestroyed = true;
    this.#hangUp();
    this.world.after(0.01, () => this.emit('close'), this.process);
  }

  pause() {
    this.#isPaused = true;
  }

  resume() {
    this.#isPaused = false;
    if (this.#unread.length > 0) this.world.after(0.01, () => this.#read(), this.process);
  }

  /** From the broker. */
  send(bytes: Buffer) {
    if (this.isOpen && !this.isSwallowing.down) this.#carry('down', () => this.#arrive(bytes), this.process);
  }

  /** Ends the connection at the broker. What is on its way there is lost. */
  cut() {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.heldUntil = 0;
    for (const end of this.onEnd) end();
    this.#carry('down', () => this.#arrive('end'), this.process);
  }

  #hangUp() {
    this.#carry('up', () => this.cut());
  }

  #carry(direction: 'up' | 'down', arrive: () => void, process?: Process) {
    const { world } = this;
    this.#arrivals[direction] = Math.max(this.#arrivals[direction], world.time + this.latency, this.heldUntil);
    world.at(this.#arrivals[direction], arrive, process);
  }

  #arrive(bytes: Buffer | 'end') {
    this.#unread.push(bytes);
    this.#read();
  }

  /** Packets come joined or split, as on a real stream. */
  #read() {
    if (this.#isPaused || this.#isDestroyed || this.#unread.length === 0) return;
    const count = this.#unread.includes('end') ? this.#unread.indexOf('end') : this.#unread.length;
    if (count === 0) return void this.emit('end');
    const bytes = Buffer.concat(this.#unread.splice(0, count) as Buffer[]);
    const size = this.world.random.chance(0.1) ? this.world.random.between(1, bytes.length) : bytes.length;
    if (size < bytes.length) this.#unread.unshift(bytes.subarray(size));
    this.emit('data', bytes.subarray(0, size));
  }
}
