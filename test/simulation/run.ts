// One run of the simulation: the real input, engine, state, journal and queues, on simulated time, broker, disk, Redis
// and targets.
import type { InstanceSetup } from '../../src/instance.js';
import type { Trace } from '../../src/rules/trace.js';
import { Broker } from './broker.js';
import { checkAlerts } from './checkers/alerts.js';
import { checkBounds } from './checkers/bounds.js';
import { checkDeliveries } from './checkers/deliveries.js';
import { checkLeases } from './checkers/leases.js';
import { checkMemory } from './checkers/memory.js';
import { checkSilences } from './checkers/silences.js';
import { checkTiming } from './checkers/timing.js';
import { iniOf, loadEdition } from './configuration.js';
import { Disk } from './disk.js';
import { INJECTIONS } from './faults.js';
import { History } from './history.js';
import { Node } from './node.js';
import { choosePlan, type Plan } from './plan.js';
import { Random } from './random.js';
import { Redis } from './redis.js';
import type { Scenario } from './scenarios.js';
import { Targets } from './targets.js';
import { World } from './world.js';

const CHECKERS = [checkDeliveries, checkAlerts, checkSilences, checkMemory, checkLeases, checkTiming, checkBounds];
/** After the last fault, the checkers are asked at this interval until they are content, or so often. */
const ROUND_MS = 14_000;
const ROUNDS = 40;

export class Run {
  readonly world: World;
  readonly plan: Plan;
  readonly broker: Broker;
  readonly redis: Redis | undefined;
  readonly targets: Targets;
  readonly nodes: Node[];
  readonly history: History;
  edition = 0;
  isHealing = false;
  readonly #editions: InstanceSetup[] = [];

  constructor(
    readonly seed: number,
    scenario?: Scenario,
  ) {
    const world = new World(new Random(seed));
    const chosen = choosePlan(world.random);
    const plan = { ...chosen, ...scenario?.(chosen) };
    const isGroup = plan.instances.length > 1;
    [this.world, this.plan] = [world, plan];
    this.broker = new Broker(world, plan.broker);
    this.redis = isGroup ? new Redis(world) : undefined;
    this.history = new History(world, isGroup, this.redis?.takeovers ?? []);
    this.targets = new Targets(world, (target, seq) => {
      const { poison } = plan.services.find(({ name }) => name === target);
      return poison && seq > 0 && seq % poison.every === 0 ? poison.answer : undefined;
    });
    const around = {
      world,
      broker: this.broker,
      redis: this.redis,
      onTrace: (trace: Trace) => this.history.note(trace),
    };
    this.nodes = plan.instances.map((name) => new Node(name, new Disk(world, plan.syncTime), around));
  }

  get setup() {
    return this.#editions[this.edition % 2];
  }

  /** Resolves with what the checkers have found. `file` is where the configuration may be written. */
  async play(file: string) {
    const { world, plan } = this;
    for (const edition of plan.faults.includes('reload') ? [0, 1] : [0]) {
      this.#editions.push(await loadEdition(file, plan, edition, world, this.targets));
    }
    return world.run(async () => {
      for (const node of this.nodes) node.start(this.setup);
      await world.advance(this.#schedule());
      this.isHealing = true;
      let problems: string[] = [];
      for (let round = 0; round < ROUNDS && world.errors.length === 0; round++) {
        this.#unmute();
        await world.advance(ROUND_MS);
        problems = CHECKERS.flatMap((check) => check(this));
        if (problems.length === 0) break;
      }
      return [...world.errors.map((error) => `uncaught: ${(error as Error)?.stack ?? error}`), ...problems];
    });
  }

  /** All that is needed to understand a failure. */
  describe() {
    const { readings, rules, ...rest } = this.plan;
    return [iniOf(this.plan, 0), JSON.stringify(rest), ...this.world.log].join('\n');
  }

  /** Plans the messages and the faults, and returns when the last of them is over. */
  #schedule() {
    const { world, plan, broker } = this;
    const { random } = world;
    for (const { time, topic, payload, copies, seq, v } of plan.readings) {
      world.at(time, () => {
        world.note(`publish ${seq} on ${topic}: ${v} ${payload.match(/"items":.*\]/)}${copies > 1 ? ', twice' : ''}`);
        for (let copy = 0; copy < copies; copy++) broker.publish(topic, payload, plan.qos);
      });
    }
    let end = plan.readings.at(-1).time;
    for (let count = 0; count < plan.faultCount; count++) {
      const [fault, node] = [random.pick(...plan.faults), random.pick(...this.nodes)];
      // Faults strike around messages, when there is something to get wrong.
      const time = random.pick(...plan.readings).time + random.pick(-500, -1, 0.2, 1, 10, 100, 1000) * random.next();
      const duration = random.pick(50, 500, 3000, 12_000) * (0.5 + random.next());
      world.at(time, () => {
        world.note(`FAULT ${fault} at ${node.name} for ${Math.round(duration)} ms`);
        INJECTIONS[fault](this, node, duration);
      });
      end = Math.max(end, time + 3 * duration);
    }
    return end;
  }

  /** A mute lasts by the wall clock, which may have been set back. */
  #unmute() {
    for (const node of this.nodes.filter(({ isRunning }) => isRunning)) {
      for (const rule of this.history.muted) node.run(() => node.instance.mute(rule).catch(() => {}));
    }
  }
}
