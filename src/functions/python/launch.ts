import path from 'node:path';
import { SYSTEM_ZONE } from '../../base/time-zone.js';
import { parseDuration } from '../../base/units.js';
import type { Configuration } from '../../config/configuration.js';
import { splitSchedule } from '../../config/schedule.js';
import { toStored } from '../../text/stored.js';
import { type Dict, dictOf } from '../../text/value.js';
import type { FunctionHost } from '../contract.js';
import { searchFolders } from '../locate.js';
import { CALL_LIMIT_MS, RESULT_LIMIT_BYTES } from '../user-module.js';
import type { Launch } from './process.js';
import type { HostSettings } from './protocol.js';

/** A result is longer as JSON than in memory, with its escapes and base64. */
const LINE_LIMIT_BYTES = 2 * RESULT_LIMIT_BYTES;

/** How to start Python for a configuration. */
export function planLaunch(configuration: Configuration, host: FunctionHost): Launch {
  const { python, timezone } = configuration.settings;
  return {
    interpreter: python.includes('/') ? configuration.resolvePath(python) : python,
    setup: {
      op: 'configure',
      timezone: timezone ?? SYSTEM_ZONE ?? null,
      folders: searchFolders(configuration),
      limit: CALL_LIMIT_MS,
      resultLimit: RESULT_LIMIT_BYTES,
      lineLimit: LINE_LIMIT_BYTES,
      tasks: tasksOf(configuration),
      configuration: toStored(describe(configuration)),
    },
    host,
  };
}

function tasksOf({ cron }: Configuration): HostSettings['tasks'] {
  return [...(cron?.options ?? [])].flatMap(([name, option]) => {
    const { period, now = false } = splitSchedule(option);
    return option.isInherited ? [] : [{ name, period: (parseDuration(period) ?? 0) / 1000, now }];
  });
}

function describe({ file, settings, sections }: Configuration): Dict {
  const { hostname, port, username = null, password = null, clientid, lwt = null, lwt_alive, lwt_dead } = settings;
  const { skipretained, cleansession, tls, tls_insecure, logformat, logfile = null } = settings;
  return {
    folder: path.dirname(path.resolve(file)),
    settings: {
      hostname,
      port,
      username,
      password,
      clientid,
      lwt,
      lwt_alive,
      lwt_dead,
      skipretained,
      cleansession,
      tls,
      tls_insecure,
      logformat,
      logfile,
    },
    sections: dictOf(
      sections.map(({ name, options }) => [
        name,
        dictOf([...options].map(([key, { source, value }]) => [key, [source, value]])),
      ]),
    ),
  };
}
