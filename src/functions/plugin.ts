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
      const logName = `mqttwarn.services.${name}`;
      // A plugin cannot be stopped. The retry after a time-out waits for the same call, so as to send no second copy.
      const overdue = new Map<string, { time: number; call: Promise<unknown> }>();

      function begin(job: Job<unknown>, signal: AbortSignal): Promise<unknown> {
        const { target, time, data } = job;
        const earlier = overdue.get(target);
        overdue.delete(target);
        if (earlier?.time === time) return earlier.call;
        const call = invoke({ item: itemOf(name, job), data, logName, signal });
        signal.addEventListener('abort', () => overdue.set(target, { time, call }));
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
