import type { Markup } from '../text/format.js';
import type { ServiceDefinition } from './contract.js';
import type { Policy } from './policy.js';
import type { WrittenText } from './wording.js';

/** A launched section, or a notification URL, with its options checked. Nothing is connected yet. */
export interface ConfiguredService {
  /** What `format.NAME` and the log call it. */
  name: string;
  definition: ServiceDefinition;
  options: unknown;
  policy: Policy;
}

/** One address of a service. Each has a queue of its own. */
export interface Target {
  /** Its key in the journal: `service:target`, or for a URL a hash. Stable across restarts, and never secret. */
  id: string;
  /**
   * The ids under which earlier releases queued for this target. Several targets can name the same one, as when a URL
   * with two recipients had one queue. Each of them is then owed its messages.
   */
  formerIds?: readonly string[] | undefined;
  /** For a URL: a hash of its service, server and recipient, which credentials and options do not change. Not secret. */
  destination?: string | undefined;
  /** What people see: the same as `id`, or a URL with its secrets masked. */
  label: string;
  /** Its name in the section's `targets`. */
  name: string;
  service: ConfiguredService;
  address: unknown;
  markup?: Markup | undefined;
  /** For a service that needs `written text`: that of each rule, entered as the rule is compiled. */
  written?: Map<string, readonly WrittenText[]>;
}

/** The targets that rules can name. */
export interface TargetDirectory {
  readonly all: readonly Target[];
  /** The targets that `service:target` or a bare `service` stands for, or why there are none. */
  find(reference: string): readonly Target[] | { problem: string; fix?: string | undefined };
  /** The targets of a section's `notify` option. */
  notifiedBy(section: string): readonly Target[];
}
