// Makes a service of a `plugin(srv, item)` function, in whatever language.
import { z } from 'zod';
import type { Section } from '../config/section.js';
import type { Data } from '../message/data.js';
import type { ServiceDefinition } from '../service/contract.js';
import { type Job, RETURNED } from '../service/job.js';
import { Rejected } from '../service/outcome.js';
import { policySchema } from '../service/policy.js';
import { member } from '../text/sequences.js';
import { type Dict, isDict, own, type Value } from '../text/value.js';
import { optionValues } from './fields.js';
import { fromJavaScript } from './javascript/values.js';

export interface PluginCall {
  /** The attributes of `item`, but for `data`. */
  item: Dict;
  data: Data;
  /** The name of the logger behind `srv.logging`. */
  logName: string;
  /** Aborts when the service's `timeout` has passed. */
  signal: AbortSignal;
}

interface PluginTraits {
  /** Names that the plugin may read from `item.config`. They lose the meaning that they have in other sections. */
  ownOptions?: readonly string[];
  /** As in mqttwarn, it then gets what text functions return with its type, and a slow call is never repeated. */
  isPython?: boolean;
}

/** A plugin makes its own connections, so these mean nothing to the daemon. */
const CONNECTION_OPTIONS = ['ca_certs', 'tls_insecure'];
/** mqttwarn has this one too. */
const SHARED_OPTION = 'decode_utf8';

/** What a function returned for this text, unless a digest or the like has made another text of it. */
function asReturned({ data: { added } }: Job<unknown>, name: string, text: string | Buffer): Value {
  const pair = member(added && own(added, RETURNED), name);
  return Array.isArray(pair) && pair[1] === text ? (pair[0] ?? text) : text;
}

/** `invoke` resolves with false if the plugin did. Returning nothing counts as success, as plugins often forget to. */
export function definePlugin(
  section: Section,
  invoke: (call: PluginCall) => Promise<unknown>,
  { ownOptions = [], isPython = false }: PluginTraits = {},
): ServiceDefinition {
  // Options and addresses come from the section, since a schema would turn `2.0` into `2`.
  const { targets, module: _module, ...config } = optionValues(section);
  const itemOf = (service: string, job: Job<unknown>): Dict => ({
    service,
    section: job.rule,
    target: job.target,
    config,
    addrs: fromJavaScript(job.address ?? [], isDict(targets) ? own(targets, job.target) : undefined),
    topic: job.topic,
    payload: job.payload,
    title: asReturned(job, 'title', job.title),
    image: asReturned(job, 'image', job.image),
    message: asReturned(job, 'message', job.body),
    priority: job.priority,
  });
  const taken = Object.keys(policySchema.shape).filter(
    (name) => CONNECTION_OPTIONS.includes(name) || (name !== SHARED_OPTION && ownOptions.includes(name)),
  );

  return {
    summary: 'A plugin of your own.',
    options: z.looseObject(Object.fromEntries(taken.map((name) => [name, z.unknown().optional()]))),
    ...(isPython && { needs: 'returned value' }),
    address: z.unknown(),
    example: '',
    open: ({ name }) => {
      const logName = `mqttwarn.services.${name}`;
      // A plugin cannot be stopped. The retry after a time-out waits for the same call, so as to send no second copy.
      const overdue = new Map<string, { time: number; call: Promise<unknown> }>();

      function begin(job: Job<unknown>, signal: AbortSignal): Promise<unknown> {
        const { target, time, data } = job;
        const earlier = overdue.get(target);
        overdue.delete(target);
        const isRetry = earlier?.time === time;
        const call = isRetry ? earlier.call : invoke({ item: itemOf(name, job), data, logName, signal });
        // Python ends a call that hangs, with its process. In JavaScript only a new call can get past one.
        if (isPython || !isRetry) signal.addEventListener('abort', () => overdue.set(target, { time, call }));
        return call;
      }

      return {
        send: async (job, signal) => {
          if ((await begin(job, signal)) === false) throw new Rejected('the plugin returned false');
        },
      };
    },
  };
}
