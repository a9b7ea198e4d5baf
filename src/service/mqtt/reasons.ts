/** The reason codes that the code acts on. Those below 128 are of MQTT 3, and the others of MQTT 5. */
export const REASON = {
  oldVersionOnly: 1,
  oldBadClientId: 2,
  oldBadLogin: 4,
  oldNotAuthorized: 5,
  unsupportedVersion: 132,
  badClientId: 133,
  badLogin: 134,
  notAuthorized: 135,
  sessionTakenOver: 142,
  quotaExceeded: 151,
  noRetain: 154,
} as const;

/** Codes below 128 are the return codes of MQTT 3's CONNACK. */
const MEANINGS: Record<number, string> = {
  1: 'Unacceptable protocol version',
  2: 'Identifier rejected',
  3: 'Server unavailable',
  4: 'Bad user name or password',
  5: 'Not authorized',
  128: 'Unspecified error',
  129: 'Malformed packet',
  130: 'Protocol error',
  131: 'Implementation specific error',
  132: 'Unsupported protocol version',
  133: 'Client identifier not valid',
  134: 'Bad user name or password',
  135: 'Not authorized',
  136: 'Server unavailable',
  137: 'Server busy',
  138: 'Banned',
  139: 'Server shutting down',
  141: 'Keep alive timeout',
  142: 'Session taken over',
  143: 'Topic filter invalid',
  144: 'Topic name invalid',
  147: 'Receive maximum exceeded',
  149: 'Packet too large',
  150: 'Message rate too high',
  151: 'Quota exceeded',
  152: 'Administrative action',
  153: 'Payload format invalid',
  154: 'Retain not supported',
  155: 'QoS not supported',
  156: 'Use another server',
  157: 'Server moved',
  158: 'Shared subscriptions not supported',
  159: 'Connection rate exceeded',
  161: 'Subscription identifiers not supported',
  162: 'Wildcard subscriptions not supported',
};

export function reasonCodeOf(error: unknown): number | undefined {
  return error instanceof BrokerRefusal ? error.reasonCode : undefined;
}

/** The broker has turned something down, or ended the connection, with a reason code. */
export class BrokerRefusal extends Error {
  constructor(
    what: string,
    readonly reasonCode: number,
  ) {
    super(`the broker ${what}: ${MEANINGS[reasonCode] ?? `reason code ${reasonCode}`}`);
  }
}
