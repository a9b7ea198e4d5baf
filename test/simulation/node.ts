import type { Logger } from '../../src/base/logger.js';
import { Reporter } from '../../src/base/reporter.js';
import { Instance, type InstanceSetup } from '../../src/instance.js';
import type { Trace } from '../../src/rules/trace.js';
import type { Broker } from './broker.js';
import type { Disk } from './disk.js';
import type { Redis } from './redis.js';
import { Process, type World } from './world.js';

/** A machine with a disk, on which the daemon runs, ends and is started again. */
export class Node {
  process: Process | undefined;
  instance: Instance | undefined;
  isStopping = false;
  /** Of all its runs. */
  readonly instances: Instance[] = [];

  constructor(
    readonly name: string,
    readonly disk: Disk,
    private readonly around: { world: World; broker: Broker; redis: Redis | undefined; onTrace(trace: Trace): void },
  ) {}

  get isRunning() {
    return this.process?.isAlive === true && this.instance !== undefined && !this.isStopping;
  }

  start(setup: InstanceSetup) {
    const { world, broker, redis, onTrace } = this.around;
    const process = new Process(this.name);
    const at = (level: string) => (text: string) => world.note(`${level}: ${text}`);
    const levels = {
      debug: () => {},
      info: at('info'),
      warn: at('warn'),
      error: at('error'),
      critical: at('critical'),
    };
    const log: Logger = { ...levels, enabled: () => false, named: () => log };
    [this.process, this.instance, this.isStopping] = [process, undefined, false];
    this.run(() => {
      world.note('starts');
      const instance = new Instance({
        settings: { ...setup.settings, clientid: this.name },
        store: this.disk,
        reporter: new Reporter(log, (text) => text),
        groupServer: redis?.clientFor(this.name),
        transport: () => broker.connect(process) as never,
      });
      this.instance = instance;
      this.instances.push(instance);
      instance.shared.activity.watch(onTrace);
      instance.load(setup);
      instance.start();
    });
  }

  /** Runs code as part of the daemon. */
  run(work: () => unknown) {
    this.around.world.after(0, work, this.process);
  }

  /** Stops as on SIGTERM, and then calls back. */
  stop(done: () => void) {
    const { process, instance } = this;
    this.isStopping = true;
    this.run(async () => {
      await instance.stop();
      this.around.world.note('has stopped');
      process.kill();
      done();
    });
  }
}
