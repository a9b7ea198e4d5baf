import type { Receipt } from '../journal/receipt.js';
import type { Message, QoS } from '../message/message.js';

/** Where an input hands over its messages. */
export interface Receiver {
  /**
   * Takes a message. With a receipt, the input is told through it when the message is safe. Returns false if there is
   * no room: the input then leaves the message with its sender, or drops it if the sender keeps nothing.
   */
  receive(message: Message, receipt?: Receipt): boolean;
  /** Makes the messages so far safe without delay, because their sender waits. */
  hurry(): void;
  /** The sender has held messages back for so long, as it waited for acknowledgements. That is no silence. */
  stalled(milliseconds: number): void;
  /** Whether so many messages wait for the rules that the input should stop reading for a moment. */
  readonly isSaturated: boolean;
  /** Whether nothing waits for room or for the rules. */
  readonly isClear: boolean;
}

/** A topic filter that the rules want. */
export interface Subscription {
  /** With any `$share/GROUP/`. */
  filter: string;
  qos: QoS;
  /** True if a rule is owed its retained messages, although the session may have had them. */
  replay?: boolean | undefined;
}

/** What an input says of itself. */
export interface InputStatus {
  isConnected: boolean;
  /** When it last connected or lost its connection. */
  since: number;
  /** Why it misses messages. */
  problems: readonly string[];
  /** Why it keeps less than the full promise. */
  warnings: readonly string[];
  /** `offline` hears nothing, and `catching up` is taking in what was kept for it. */
  phase: 'offline' | 'catching up' | 'hearing';
}

/** Counted since the daemon started. */
export interface InputCounts {
  received: number;
  tooLarge: number;
  droppedWhileFull: number;
}
