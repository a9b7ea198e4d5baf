import { readConfiguration } from '../../src/config/configuration.js';
import { Diagnostics, formatDiagnostic } from '../../src/config/diagnostics.js';
import { tempFolder } from './processes.js';

/** Reads `ini` as the mqttwarn.ini of a folder that lasts for the current test, beside any other `files`. */
export function configure(
  ini: string | Uint8Array,
  { files = {} }: { files?: Record<string, string | Uint8Array> } = {},
) {
  const folder = tempFolder({ ...files, 'mqttwarn.ini': ini });
  const diagnostics = new Diagnostics();
  const configuration = readConfiguration(folder.file('mqttwarn.ini'), diagnostics);
  /** What has been reported so far, as `mqttwarn.ini:3: error: …`. */
  const messages = () => diagnostics.sorted().map((each) => formatDiagnostic(each).replaceAll(`${folder.path}/`, ''));
  return { configuration, diagnostics, folder, messages };
}
