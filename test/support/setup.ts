import { onTestFinished } from 'vitest';
import { inertHost } from '../../src/functions/contract.js';
import { loadSetup } from '../../src/setup/setup.js';
import { configure } from './configuration.js';
import { recordingLogger } from './logger.js';

/** Reads `ini` as `configure` does, launches its services and compiles its rules. Nothing is connected. */
export async function setUp(...given: Parameters<typeof configure>) {
  const read = configure(...given);
  const setup = await loadSetup(read.configuration, read.diagnostics, inertHost(recordingLogger()));
  onTestFinished(setup.close);
  return { ...read, ...setup };
}
