import type { InputStatus } from '../../src/input/contract.js';
import { splitShare } from '../../src/message/topics.js';
import type { MqttEndpoint } from '../../src/service/mqtt/connect.js';
import type { MqttConnection } from '../../src/service/mqtt/connection.js';
import { trySharing } from './experiments.js';
import { describeNoSharing, SHARING_UNTESTED } from './limits.js';

/**
 * Finds out whether a broker of MQTT 3 has shared subscriptions. One that has none takes `$share/…` for an ordinary
 * filter, grants it and sends nothing. The test message is the daemon's own "alive".
 */
export class Sharing {
  #isAvailable: boolean | undefined;
  #testedOn: MqttConnection | undefined;
  #tests: Promise<unknown> = Promise.resolve();
  #isInconclusive = false;
  readonly #closing = new AbortController();

  constructor(
    private readonly endpoint: MqttEndpoint,
    private readonly lwtTopic: string | undefined,
    private readonly onResult: () => void,
  ) {}

  /** Begins a test if these filters need one. Resolves with true when that listens, and "alive" must be published. */
  async listen(connection: MqttConnection, filters: readonly string[]): Promise<boolean> {
    const { lwtTopic } = this;
    if (!lwtTopic || this.#testedOn === connection || this.#doubtful(connection, filters).length === 0) return false;
    this.#testedOn = connection;
    const endpoint = { ...this.endpoint, protocol: connection.version };
    return new Promise((resolve) => {
      const test = trySharing(endpoint, this.#closing.signal, lwtTopic, () => resolve(true)).then((isAvailable) => {
        if (this.#closing.signal.aborted) return;
        this.#isAvailable = isAvailable ?? this.#isAvailable;
        this.#isInconclusive = this.#isAvailable === undefined && connection.isOpen;
        this.onResult();
      });
      this.#tests = Promise.all([this.#tests, test]).then(() => {});
    });
  }

  findings(
    connection: MqttConnection,
    filters: readonly string[],
    isUntestable: boolean,
  ): Pick<InputStatus, 'problems' | 'warnings'> {
    const doubtful = this.#doubtful(connection, filters);
    if (doubtful.length === 0) return { problems: [], warnings: [] };
    if (this.#isAvailable === false) return { problems: [describeNoSharing(doubtful)], warnings: [] };
    return { problems: [], warnings: isUntestable || this.#isInconclusive ? [SHARING_UNTESTED] : [] };
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#tests;
  }

  /** The shared filters, unless the broker is known to serve them. */
  #doubtful({ version }: MqttConnection, filters: readonly string[]): string[] {
    return version === 5 || this.#isAvailable ? [] : filters.filter((filter) => splitShare(filter).share);
  }
}
