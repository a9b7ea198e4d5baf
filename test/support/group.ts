import { defaults } from './daemon.js';
import { Hooks } from './hooks.js';
import { type InstanceExtras, startInstance } from './instance.js';
import { MOSQUITTO, mqttClient, startMosquitto } from './mosquitto.js';
import { until } from './processes.js';
import { REDIS, startRedis } from './redis.js';

export const GROUP = { ...MOSQUITTO, ...REDIS };

type Member = Awaited<ReturnType<typeof startInstance>>;

/** Resolves with the member when it runs the stateful rules, and hears their messages. */
export async function owning(member: Member) {
  const { group } = member.instance;
  await until(() => group.owner?.mayAct && group.owner.input.status.phase === 'hearing');
  return member;
}

/** A broker and a Redis for the group `g`, whose members run in the test's process and share their hooks. */
export async function startGroup(rules: string) {
  const [{ port }, redis] = await Promise.all([startMosquitto(), startRedis()]);
  const [source, hooks] = [await mqttClient(port), new Hooks()];
  const ini = (name: string, text = rules, url = redis.url) =>
    defaults(port, `clientid = ${name}\nshare_group = g\n${url && `state_url = ${url}`}`) + text;
  return {
    port,
    redis,
    hooks,
    ini,
    async publish(topic: string, ...payloads: (string | number)[]) {
      await Promise.all(payloads.map((payload) => source.publish(topic, String(payload))));
    },
    /** Resolves when the member has heard from Redis. */
    async join(name: string, extras: InstanceExtras = {}) {
      const member = await startInstance(ini(name), { hooks, ...extras });
      await until(() => member.instance.group.news);
      return member;
    },
  };
}
