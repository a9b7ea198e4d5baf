// What the authors of functions and plugins see. The names are mqttwarn's.

/** A message's fields: the built-in ones, the keys of a JSON payload, and what earlier steps added. */
export interface MessageData {
  topic: string;
  /** A `Buffer` if it is not UTF-8. */
  payload: string | Buffer;
  [field: string]: unknown;
}

/** The daemon, as functions and plugins can use it. */
export interface Srv<State extends object = Record<string, unknown>> {
  /** The daemon's log. Each method takes what `console.log` takes. */
  logging: Record<'debug' | 'info' | 'warn' | 'warning' | 'error' | 'critical', (...parts: unknown[]) => void>;
  mqttc: {
    /** Queues a message for the daemon's broker. An object or array is sent as JSON. */
    publish(topic: string, payload?: unknown, qos?: 0 | 1 | 2, retain?: boolean): void;
    publish(topic: string, payload: unknown, options: { qos?: 0 | 1 | 2; retain?: boolean }): void;
  };
  /** The options of every section, as in `srv.config.defaults.hostname`. */
  config: Record<string, Record<string, unknown>>;
  /** Sends a message through the rule of that name, past its topic and filter. */
  sendToTargets(section: string, topic: string, payload: unknown): void;
  /**
   * What the rule, or the `[cron]` function, keeps across messages, reloads and restarts. It holds what JSON can, and
   * is saved when the function returns. A plugin has none.
   */
  state: State;
  SCRIPTNAME: string;
}

/** One finished message for one target of a plugin. */
export interface Item {
  service: string;
  target: string;
  /** The target's entry in `targets`. */
  addrs: unknown;
  /** The options of the service's section, but for `module` and `targets`. */
  config: Record<string, unknown>;
  /** The rule that sent it. */
  section: string;
  topic: string;
  payload: string | Buffer;
  data: MessageData;
  message: string | Buffer;
  title: string;
  image: string;
  priority: number;
  /** A property of the item, or `fallback` if it is absent or null. */
  get(name: string, fallback?: unknown): unknown;
}

type Result<T> = T | Promise<T>;
type Fields = Record<string, unknown> | null | undefined;

/** For `filter`. True suppresses the message. */
export type FilterFunction = (topic: string, payload: string, section: string, srv: Srv) => Result<boolean>;
/** For `datamap`. Returns fields to add. It runs before a JSON payload is decoded. */
export type DatamapFunction = (data: MessageData, srv: Srv) => Result<Fields>;
/** For `alldata`. Like `datamap`, which it follows. */
export type AlldataFunction = (topic: string, data: MessageData, srv: Srv) => Result<Fields>;
/** For `format`, `title`, `image` and `priority`. A `format` that returns null or nothing sends nothing. */
export type FormatFunction = (data: MessageData, srv: Srv) => Result<unknown>;
/** For `targets`. Returns names such as `log:info`. */
export type TargetsFunction = (topic: string, data: MessageData, srv: Srv) => Result<string[]>;
/** For `[cron]`. */
export type CronFunction = (srv: Srv) => Result<unknown>;
/** A service. `false` or an exception makes a dead letter; throwing `Unavailable` has the message tried again. */
export type PluginFunction = (srv: Srv, item: Item) => Result<unknown>;
