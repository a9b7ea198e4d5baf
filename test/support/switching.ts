// Rules with real Python functions, run without a broker.
import { Simulation } from '../../src/trial/simulation.js';
import { setUp } from './setup.js';

/** Loads `ini`, which goes on from within `[defaults]`, beside these files. A `udf.py` holds its functions. */
export async function switchTo(ini: string, files: Record<string, string> = {}) {
  const functions = 'udf.py' in files ? 'functions = udf.py\n' : '';
  const setup = await setUp(`[defaults]\n${functions}${ini}\n[config:log]\ntargets = {'a': ['info'], 'b': ['info']}`, {
    files,
  });
  const simulation = new Simulation(setup.rules, 0);
  return {
    ...setup,
    simulation,
    warnings: setup.diagnostics.sorted().map(({ message, fix }) => (fix ? `${message} (${fix})` : message)),
    /** What the rules deliver and log for one message. */
    async publish(topic: string, payload = '') {
      await simulation.publish({ topic, payload });
      const traces = simulation.takeTraces();
      const deliveries = traces.flatMap(({ sent }) => sent.flatMap((each) => each.deliveries));
      return {
        deliveries,
        texts: deliveries.map(({ body }) => String(body)),
        logged: traces.flatMap((each) => each.warnings),
      };
    },
  };
}
