import { once } from 'node:events';
import { brokerEndpoint } from '../inputs/mqtt/endpoint.js';
import { MqttInput } from '../inputs/mqtt/input.js';
import { BrokerAway } from '../inputs/mqtt/link.js';
import { SUBSCRIPTIONS_TABLE } from '../inputs/mqtt/subscriptions.js';
import type { Alert } from './alerts/alert.js';
import { atMost } from './base/async.js';
import type { Reporter } from './base/reporter.js';
import { closest } from './base/suggest.js';
import type { Settings } from './config/settings.js';
import { Core, type SharedParts } from './core.js';
import { inboxSender } from './delivery/inbox.js';
import { TargetRecords } from './delivery/monitor.js';
import { Senders } from './delivery/senders.js';
import { functionsTarget, publicationAsDelivery } from './functions/publications.js';
import { Group } from './group/group.js';
import type { GroupServer } from './group/server.js';
import { type Draining, localRules, ownedRules } from './group/split.js';
import { adoptParked } from './group/upgrade.js';
import type { InputCounts } from './input/contract.js';
import { listeningOf } from './input/listening.js';
import type { Store } from './journal/store.js';
import { GROUP_INBOX, INBOX, type InboxNote } from './message/delivery.js';
import { Message } from './message/message.js';
import type { RuleSet } from './rules/compile/rule-set.js';
import type { CrashGuard } from './rules/crash-guard.js';
import { RuleActivity } from './rules/runner.js';
import type { Publication } from './service/contract.js';
import type { MqttEndpoint } from './service/mqtt/connect.js';
import type { Target } from './service/target.js';

/** How long a start waits for the group's session, so that the instance does not say "alive" before the group hears. */
const GROUP_WAIT_MS = 2000;
/** The record that says that this instance's own session holds nothing for the group's stateful rules. */
const [GROUP_TABLE, DRAINED] = ['group', 'drained'];

export interface InstanceOptions {
  /** As they are at the start. */
  settings: Settings;
  store: Store;
  reporter: Reporter;
  guard?: CrashGuard | undefined;
  /** With `state_url`. */
  groupServer?: GroupServer | undefined;
  /** Takes the place of the network. */
  transport?: MqttEndpoint['transport'];
}

/** What a reload can change. */
export interface InstanceSetup {
  settings: Settings;
  rules: RuleSet;
  targets: readonly Target[];
  functionsAreNew: boolean;
}

/** Connects the daemon's input, core, services and group. It touches no file, so that it can run on simulated parts. */
export class Instance {
  readonly shared: SharedParts;
  readonly counts: InputCounts = { received: 0, tooLarge: 0, droppedWhileFull: 0 };
  readonly core: Core;
  readonly input: MqttInput;
  readonly group: Group | undefined;
  readonly senders: Senders;
  #setup: InstanceSetup | undefined;
  #draining: Draining = 'no';
  /** True at its first start in a group, when the group may have no session yet. */
  readonly #isNew: boolean;
  #isStopping = false;

  constructor({ settings, store, reporter, guard, groupServer: server, transport }: InstanceOptions) {
    const { clientid, cleansession, share_group: shareGroup, lwt, lwt_alive: alive, lwt_dead: dead } = settings;
    const endpoint = { ...brokerEndpoint(settings, clientid), persistent: !cleansession, transport };
    const shared = { reporter, guard, activity: new RuleActivity(), targetRecords: new TargetRecords() };
    const core = new Core(store, shared);
    const input = new MqttInput({
      endpoint,
      lwt: lwt ? { topic: lwt, alive, dead } : undefined,
      shareGroup,
      receiver: core.intake,
      journal: core.journal,
      counts: this.counts,
      reporter,
    });
    const groupEndpoint = { ...endpoint, clientId: `mqttwarn-group-${shareGroup ?? clientid}`, persistent: true };
    this.group = server && new Group({ server, local: core, shared, endpoint: groupEndpoint, counts: this.counts });
    this.senders = new Senders({ log: reporter.log, broker: input.link });
    [this.shared, this.core, this.input] = [shared, core, input];

    // The ways back, against the direction of a message.
    core.intake.on('room', () => input.resume());
    reporter.on('failover', (event, text) => core.engine.raise(event, text));
    input.on('phase', (phase) => {
      if (phase === 'hearing') core.engine.replayTo.clear();
      core.setInputPhase(phase);
    });
    input.link.on('connected', () => {
      for (const { dispatcher } of this.cores) dispatcher.retry((error) => error instanceof BrokerAway);
    });
    this.group?.on('poll', () => this.#reviewDraining());

    const wasSubscribed = store.tables().includes(SUBSCRIPTIONS_TABLE);
    const wasDrained = new Map(store.records(GROUP_TABLE)).has(DRAINED);
    this.#isNew = !wasSubscribed && !wasDrained;
    if (server && wasSubscribed && !wasDrained) this.#draining = 'relays';
    else if (Boolean(server) !== wasDrained) core.journal.setRecord(GROUP_TABLE, DRAINED, server && 'true');
  }

  /** Its own, and while it is its group's owner that one's. */
  get cores(): Core[] {
    return [this.core, ...(this.group?.cores ?? [])];
  }

  /**
   * Switches to this configuration at once. `subscribed` resolves when the broker has the change, and `retired` when
   * nothing uses the configuration before.
   */
  load(setup: InstanceSetup): { subscribed: Promise<unknown>; retired: Promise<unknown> } {
    const { settings, rules, targets, functionsAreNew } = setup;
    const finished = [
      this.senders.configure([...targets, functionsTarget]),
      ...this.cores.map(({ engine }) => engine.idle()),
    ];
    this.#setup = setup;
    const subscribed = Promise.all([
      this.#loadLocal(setup, functionsAreNew),
      this.group?.load({ rules: ownedRules(rules), senders: this.senders.all, settings }),
    ]);
    return { subscribed, retired: Promise.all(finished) };
  }

  /** Call it after the first `load`. */
  start(): void {
    if (this.group) void this.#startInGroup(this.group);
    else {
      adoptParked(this.core, INBOX);
      this.input.start();
    }
  }

  /** What a function publishes goes through a queue like any delivery, so it survives an outage and never blocks. */
  publish(publication: Publication): void {
    this.core.dispatcher.enqueue(publicationAsDelivery(publication));
    this.core.journal.changed();
  }

  sendTo(rule: string, topic: string, payload: string | Buffer): void {
    void this.core.engine.sendTo(rule, new Message(topic, payload, Date.now()));
  }

  /** How many alerts are firing, and the newest of them. */
  alerts(limit: number): { count: number; newest: Alert[] } {
    const [own, shared] = [this.core.engine.alerts(limit), this.group?.alerts(limit)];
    const newest = [...own.newest, ...(shared?.newest ?? [])].sort((a, b) => b.since - a.since).slice(0, limit);
    return { count: own.count + (shared?.count ?? 0), newest };
  }

  /** Without a duration, it ends the mute. Throws if there is no such rule, or the group's state is away. */
  async mute(rule: string, milliseconds?: number): Promise<void> {
    const names = this.#setup?.rules.names ?? [];
    if (!names.includes(rule)) {
      const likely = closest(rule, names);
      throw new Error(`there is no rule [${rule}]${likely === undefined ? '' : `; did you mean [${likely}]?`}`);
    }
    const mute = milliseconds === undefined ? undefined : { at: Date.now(), until: Date.now() + milliseconds };
    await this.group?.setMute(rule, mute);
    for (const { engine } of this.cores) engine.setMute(rule, mute);
    await this.core.journal.attempted();
  }

  /** Stops in the order of a message's way, so that each part has finished with what the one before gave it. */
  async stop(): Promise<void> {
    this.#isStopping = true;
    await Promise.all([this.input.stopReceiving(), this.group?.stopRules()]);
    await this.core.stopRules();
    await Promise.all(this.cores.map((core) => core.stopQueues()));
    await this.senders.close();
    await this.group?.close();
    await this.input.close();
    await this.core.journal.close();
  }

  #loadLocal({ settings, rules: all }: InstanceSetup, functionsAreNew: boolean): Promise<void> {
    const { core, group } = this;
    const rules = group ? localRules(all, this.#draining) : all;
    const take: Parameters<typeof inboxSender>[1] = (deliveries) =>
      core.replay(deliveries.map(({ data: { message, added } }) => ({ message, handling: added as InboxNote })));
    // Without a group, what waited for its owner is for this instance's rules.
    const inboxes = [inboxSender(INBOX, take), group?.inbox ?? inboxSender(GROUP_INBOX, take)];
    core.load(rules, [...this.senders.all, ...inboxes], settings, functionsAreNew);
    const subscriptions = rules.patterns.map(({ rule, subscription: filter, qos }) => {
      return { filter, qos, replay: core.engine.replayTo.has(rule) };
    });
    return this.input.configure({ ...settings, ...listeningOf(rules, subscriptions) });
  }

  async #startInGroup(group: Group): Promise<void> {
    group.start();
    const isSettled = (): boolean => Boolean(group.problem || group.news?.since || group.news?.hasOlderRelease);
    const waited = (async () => {
      while (!isSettled()) await once(group, 'poll');
    })();
    await atMost(GROUP_WAIT_MS, waited);
    if (this.#isStopping) return;
    // Without Redis nobody can begin the group's session, so this instance's own must hear the stateful rules' topics.
    if (this.#isNew && !group.news && this.#setup) {
      this.#draining = 'relays';
      this.core.journal.setRecord(GROUP_TABLE, DRAINED, undefined);
      void this.#loadLocal(this.#setup, false);
    }
    this.input.start();
  }

  #reviewDraining(): void {
    const news = this.group?.news;
    if (this.#draining === 'no' || !news || !this.#setup || this.#isStopping) return;
    const isDrained = news.since !== undefined && this.input.status.phase === 'hearing';
    const draining = isDrained ? 'no' : news.hasOlderRelease ? 'leaves' : 'relays';
    if (draining === this.#draining) return;
    this.#draining = draining;
    if (isDrained) this.core.journal.setRecord(GROUP_TABLE, DRAINED, 'true');
    void this.#loadLocal(this.#setup, false);
  }
}
