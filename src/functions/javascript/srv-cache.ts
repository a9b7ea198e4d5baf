import type { Configuration } from '../../config/configuration.js';
import type { FunctionHost } from '../contract.js';
import type { Srv } from '../types.js';
import { createSrv } from './srv.js';

/** The `srv` objects of one module, by the names of their loggers. */
export class SrvCache {
  readonly #srvs = new Map<string, Srv>();

  constructor(
    private configuration: Configuration,
    private host: FunctionHost,
  ) {}

  /** It has no `state`, which belongs to a call. */
  get(logName: string): Srv {
    const srv = this.#srvs.get(logName) ?? (createSrv(this.configuration, this.host, logName) as Srv);
    this.#srvs.set(logName, srv);
    return srv;
  }

  /** Updates each `srv` in place, as the module may have kept one in a variable. */
  configure(configuration: Configuration, host: FunctionHost): void {
    this.configuration = configuration;
    this.host = host;
    for (const [logName, srv] of this.#srvs) Object.assign(srv, createSrv(configuration, host, logName));
  }
}
