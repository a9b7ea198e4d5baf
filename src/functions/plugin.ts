// Makes a service of a `plugin(srv, item)` function, in whatever language.
import { z } from 'zod';
import type { Section } from '../config/section.js';
import type { Data } from '../message/data.js';
import type { ServiceDefinition } from '../service/contract.js';
import type { Job } from '../service/job.js';
import { Rejected } from '../service/outcome.js';
import { type Dict, isDict, own } from '../text/value.js';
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

/** `invoke` resolves with false if the plugin did. Returning nothing counts as success, as plugins often forget to. */
export function definePlugin(section: Section, invoke: (call: PluginCall) => Promise<unknown>): ServiceDefinition {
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
    title: job.title,
    image: job.image,
    message: job.body,
    priority: job.priority,
  });

  return {
    summary: 'A plugin of your own.',
    options: z.looseObject({}),
    address: z.unknown(),
    example: '',
    open: ({ name }) => {
      // A plugin cannot be stopped. If it succeeds after its time-out, the retry must not send a second copy.
      const deliveredLate = new Set<string>();
      const logName = `mqttwarn.services.${name}`;
      return {
        send: async (job, signal) => {
          const key = `${job.target} ${job.time}`;
          if (deliveredLate.delete(key)) return;
          const result = await invoke({ item: itemOf(name, job), data: job.data, logName, signal });
          if (result === false) throw new Rejected('the plugin returned false');
          if (signal.aborted) deliveredLate.add(key);
        },
      };
    },
  };
}
