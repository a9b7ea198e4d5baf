import { tmpdir } from 'node:os';
import {
  defineService,
  fill,
  fillTopic,
  flag,
  isDict,
  type Job,
  own,
  type Publication,
  parseJson,
  positional,
  probeProgram,
  qos,
  Rejected,
  runProgram,
  type Scope,
  scopeOf,
  templated,
  text,
  z,
} from '../../src/service/index.js';
import { PROGRAM_DEFAULTS, programRunner, programTimeout } from './shared/run-on.js';

const address = positional(
  {
    reply_topic: templated.optional().describe('Topic for the output of the program, or `None`.'),
    qos: qos.prefault(0).describe('Quality of service of the reply.'),
    retain: flag.prefault(false).describe('Whether the reply is retained.'),
    program: text.describe('Path of the program, or its name on `PATH`.'),
    arguments: z.array(templated).prefault([]).describe('Its arguments. No shell reads them.'),
  },
  { rest: true },
);

type Address = z.output<typeof address>;

function namesOf({ message, topic }: Job<Address>): Scope {
  const json = parseJson(message);
  const args = (isDict(json) ? own(json, 'args') : undefined) ?? [];
  return scopeOf({ args: Array.isArray(args) ? args : [args], topic: topic.split('/'), full_topic: topic });
}

function argumentsOf({ arguments: written }: Address, names: Scope): string[] {
  return written.map((format) => {
    const filled = fill(format, names);
    if (format.prefix === '' && /^-\D/.test(filled)) throw new Rejected(`${format.source} would become an option`);
    return filled;
  });
}

export default defineService({
  summary: 'Run a program with arguments from the message, and publish its output.',
  notes:
    'The reply topic and the arguments take `{args[N]}` from a message such as `{"args": ["a", "b"]}`, `{topic[N]}` ' +
    'for a level of the topic, and `{full_topic}`. Data that would make an argument an option is rejected.',
  testedAgainst: 'real programs and Mosquitto',
  options: z.object({ timeout: programTimeout }),
  address,
  defaults: PROGRAM_DEFAULTS,
  example: "targets = {'disk': ['reply/{topic[1]}', 0, False, 'df', '-h', '{args[0]}']}",
  republishes: (_, { reply_topic }) => reply_topic && { topic: reply_topic, isReply: true },
  open({ options, broker, log }) {
    const run = programRunner(options.timeout, log);
    // By the job's unique time, so that the program does not run again when only its reply has to be retried.
    const unsent = new Map<string, { time: number; reply: Publication }>();
    return {
      send: (job, deadline) =>
        run(job.address.program, deadline, async (signal) => {
          const { reply_topic, qos, retain, program } = job.address;
          let reply = unsent.get(job.target)?.time === job.time ? unsent.get(job.target)?.reply : undefined;
          if (!reply) {
            const names = namesOf(job);
            const topic = reply_topic && fillTopic(reply_topic, names);
            const output = await runProgram(program, argumentsOf(job.address, names), { signal, cwd: tmpdir() });
            if (!topic) return;
            reply = { topic, payload: output.replace(/(?<!\n)\n+$/, ''), qos, retain, confirm: true };
            unsent.set(job.target, { time: job.time, reply });
          }
          for (const error of (await broker.publish([reply], signal)).values()) throw error;
          unsent.delete(job.target);
        }),
      probe: ({ program }) => probeProgram(program, tmpdir()),
    };
  },
});
