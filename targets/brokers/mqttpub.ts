import { defineService, fillTopic, flag, positional, publishJobs, qos, templated, z } from '../../src/service/index.js';

export default defineService({
  summary: "Publish to the daemon's own broker.",
  notes:
    'A message whose topic cannot be filled, or would hold a wildcard, becomes a dead letter. QoS 2 uses a second ' +
    'connection, whose client id ends in `-qos2`.',
  testedAgainst: 'Mosquitto',
  options: z.object({}),
  address: positional({
    topic: templated.describe('Topic to publish to.'),
    qos: qos.prefault(0).describe('Quality of service.'),
    retain: flag.prefault(false).describe('Whether the broker keeps the message for later subscribers.'),
  }),
  example: "targets = {'display': ['display/{room}/text', 1, False]}",
  republishes: (_, { topic }) => ({ topic }),
  open: ({ broker }) => ({
    sendBatch: (jobs, signal) =>
      publishJobs(broker, jobs, ({ address, data }) => ({ ...address, topic: fillTopic(address.topic, data) }), signal),
    probe: (_, signal) => broker.publish([], signal),
  }),
});
