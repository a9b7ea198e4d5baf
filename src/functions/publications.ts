// What functions publish, as a target and its deliveries.
import { z } from 'zod';
import { Data } from '../message/data.js';
import type { Delivery } from '../message/delivery.js';
import { Message } from '../message/message.js';
import { topicProblem } from '../message/topics.js';
import { defineService, type Publication } from '../service/contract.js';
import { publishJobs } from '../service/mqtt/jobs.js';
import { defaultPolicy } from '../service/policy.js';
import type { Target } from '../service/target.js';

const ID = 'srv.mqttc';

const definition = defineService({
  summary: 'Publish what functions and plugins hand to `srv.mqttc.publish`.',
  options: z.object({}),
  address: z.unknown(),
  example: '',
  open: ({ broker }) => ({
    sendBatch: (jobs, signal) => publishJobs(broker, jobs, ({ data }) => data.message, signal),
  }),
});

export const functionsTarget: Target = {
  id: ID,
  label: ID,
  name: ID,
  address: undefined,
  service: { name: ID, definition, options: {}, policy: defaultPolicy(definition) },
};

export function publicationAsDelivery({ topic, payload, qos, retain }: Publication): Delivery {
  const message = new Message(topic, payload, Date.now(), { qos, retain });
  const problem = topicProblem(topic);
  const refusal = problem && `cannot publish to ${JSON.stringify(topic)}: ${problem}`;
  const { time, payload: body } = message;
  return { target: ID, rule: 'functions', time, data: new Data(message), body, formatted: false, refusal };
}
