// Each fault breaks something, and mends it after a while.
import { COMMIT_STEPS } from './disk.js';
import type { Node } from './node.js';
import { type Fault, TARGETS } from './plan.js';
import type { Run } from './run.js';
import type { TargetMode } from './targets.js';

type Injection = (run: Run, node: Node, duration: number) => void;

function crash(run: Run, node: Node, duration: number) {
  if (!node.process?.isAlive) return;
  run.world.note(`FAULT ${node.name} crashes`);
  node.process.kill();
  run.history.crashes.push({ time: run.world.time, process: node.process });
  run.history.deaf(duration, node);
  run.world.after(duration, () => node.start(run.setup));
}

function inMode(mode: TargetMode): Injection {
  return ({ world, targets }, _, duration) => {
    const target = world.random.pick(...TARGETS);
    world.note(`FAULT ${target} is ${mode}`);
    targets.modes.set(target, mode);
    world.after(3 * duration, () => targets.modes.delete(target));
  };
}

function withoutRedis(run: Run, names: string[], duration: number) {
  const { world, redis, history } = run;
  const set = world.random.chance(0.7) ? redis.cutOff : redis.unanswered;
  for (const name of names) set.add(name);
  history.outages.push([world.time, world.time + duration + 2500]);
  world.after(duration, () => names.map((name) => set.delete(name)));
}

export const INJECTIONS: Record<Fault, Injection> = {
  crash,
  'crash in a commit'(run, node, duration) {
    const step = run.world.random.pick(...COMMIT_STEPS);
    const strike = (reached: string) => {
      if (reached !== step || run.isHealing) return;
      node.disk.onStep = () => {};
      if (run.redis) run.redis.onStep = () => {};
      // After the answer, the acknowledgements are on their way.
      run.world.after(step === 'answered' ? run.plan.broker.latency / 2 : 0, () => crash(run, node, duration));
    };
    node.disk.onStep = strike;
    if (run.redis) run.redis.onStep = (name, reached) => name === node.name && strike(reached);
  },
  restart(run, node, duration) {
    if (!node.isRunning) return;
    const { world, history } = run;
    const { process, disk } = node;
    node.stop(() => {
      // A stop whose last commit fails is no better than a crash.
      if (disk.isFull || history.isInOutage(world.time)) history.crashes.push({ time: world.time, process });
      history.deaf(duration, node);
      world.after(duration, () => node.start(run.setup));
    });
  },
  pause({ world, history }, node, duration) {
    if (!node.isRunning) return;
    node.process.pausedUntil = Math.max(node.process.pausedUntil, world.time + duration);
    node.process.onEnd.push(history.deaf(duration, node));
    history.pauses.push([world.time, world.time + duration]);
  },
  reload(run) {
    run.edition++;
    for (const node of run.nodes) if (node.isRunning) node.run(() => node.isRunning && node.instance.load(run.setup));
  },
  cut({ broker }) {
    for (const link of broker.links) link.cut();
  },
  'lost packets'({ world, broker, redis, history }, _, duration) {
    const direction = world.random.pick('up', 'up', 'down');
    for (const link of broker.links) {
      link.isSwallowing[direction] = true;
      world.after(duration, () => link.cut());
    }
    const [, session] = [...broker.sessions].find(([id]) => !redis || id.includes('group')) ?? [];
    if (direction === 'down') session?.link?.onEnd.push(history.deaf(duration));
  },
  'held packets'({ world, broker }, _, duration) {
    for (const link of broker.links) link.heldUntil = world.time + duration;
  },
  'broker down'({ world, broker, history }, _, duration) {
    if (broker.isRefusing) return;
    broker.isRefusing = true;
    for (const link of broker.links) link.cut();
    history.deaf(duration);
    world.after(duration, () => Object.assign(broker, { isRefusing: false }));
  },
  'target down': inMode('down'),
  'target flaps': inMode('flaps'),
  'target hung': inMode('hung'),
  'lost replies': inMode('loses replies'),
  'disk full'({ world, history }, { disk }, duration) {
    disk.isFull = true;
    history.fullDisks.push([world.time, world.time + duration + 1500]);
    world.after(duration, () => Object.assign(disk, { isFull: false }));
  },
  'disk stalls'({ world, history }, { disk }, duration) {
    disk.stalledUntil = Math.max(disk.stalledUntil, world.time + duration);
    history.diskStalls.push([world.time, world.time + duration]);
  },
  'clock jump'({ world, history }) {
    const jump = world.random.pick(-3_600_000, -5000, 5000, 3_600_000);
    world.clockOffset += jump;
    history.wasSetBack ||= jump < 0;
    history.clockJumps++;
  },
  mute({ plan, world, history }, node, duration) {
    const rule = world.random.pick(...plan.rules);
    if (!node.isRunning || !['alert', 'silence'].includes(rule.kind)) return;
    history.muted.add(rule.name);
    node.run(() => node.instance.mute(rule.name, duration).catch(() => {}));
  },
  'redis down': (run, _, duration) => withoutRedis(run, run.plan.instances, duration),
  'redis cut off': (run, node, duration) => withoutRedis(run, [node.name], duration),
};
