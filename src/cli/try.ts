// `mqttwarn try TOPIC PAYLOAD`: what the rules would do with one message.
import { buffer } from 'node:stream/consumers';
import type { Logger } from '../base/logger.js';
import { createMask } from '../base/secrets.js';
import { functionsTarget, publicationAsDelivery } from '../functions/publications.js';
import { escapeControls } from '../log/line-format.js';
import type { Delivery } from '../message/delivery.js';
import { topicProblem } from '../message/topics.js';
import type { Publication } from '../service/contract.js';
import type { Setup } from '../setup/setup.js';
import { Trial } from '../trial/explain.js';
import { explanationLines } from '../trial/print.js';
import { describeBytes, maskTexts } from '../trial/report.js';
import { type SendResult, sendOnce } from '../trial/send.js';
import type { Sample } from '../trial/simulation.js';
import {
  type CommonOptions,
  commandLog,
  EXIT,
  fail,
  loadConfiguration,
  print,
  printDiagnostics,
  printJson,
  withSetup,
} from './shared.js';

interface TryOptions extends CommonOptions {
  send?: boolean | undefined;
  retain?: boolean | undefined;
  given?: string[] | undefined;
}

/** `TOPIC=PAYLOAD`, split at the first `=`. */
function readGiven(written: string): Sample {
  const at = written.indexOf('=');
  return { topic: written.slice(0, at), payload: written.slice(at + 1) };
}

/** What plugins publish while they are being sent to goes out too. */
async function deliver(
  { configuration, targets }: Setup,
  deliveries: Delivery[],
  published: Publication[],
  log: Logger,
): Promise<SendResult[]> {
  const { withBroker } = await import('../../inputs/mqtt/probe.js');
  return withBroker(configuration.settings, async (broker) => [
    ...(await sendOnce(deliveries, [...targets.all, functionsTarget], { log, broker })),
    ...(await sendOnce(published.map(publicationAsDelivery), [functionsTarget], { log, broker })),
  ]);
}

export async function run([topic = '', written = '']: string[], options: TryOptions): Promise<number> {
  const incomplete = options.given?.find((each) => !each.includes('='));
  if (incomplete !== undefined) return fail(`--given needs a topic and a payload, as in --given '${incomplete}=on'`);
  const given = (options.given ?? []).map(readGiven);
  for (const each of [topic, ...given.map((sample) => sample.topic)]) {
    const problem = topicProblem(each);
    if (problem) return fail(`no message can have the topic "${each}": ${problem}`);
  }
  const payload = written === '-' ? await buffer(process.stdin) : written;

  const loaded = loadConfiguration(options);
  const log = await commandLog(loaded.configuration);
  const published: Publication[] = [];
  let trial: Trial | undefined;
  const host = {
    log,
    offline: !options.send,
    publish: (publication: Publication) => void published.push(publication),
    sendToTargets: (...message: [string, string, string | Buffer]) => trial?.simulation.sendTo(...message),
  };
  return withSetup(loaded, host, async (setup) => {
    printDiagnostics(loaded);
    if (loaded.diagnostics.hasErrors) return EXIT.misconfigured;
    trial = new Trial(setup, { topic, payload, retain: options.retain }, Date.now());
    await trial.prepare(given);
    published.length = 0;
    const atOnce = await trial.publish();
    const publications = published.map((each) => ({ topic: each.topic, payload: describeBytes(each.payload) }));
    const sent = options.send ? await deliver(setup, atOnce, published, log) : [];
    const report = maskTexts(
      { ...(await trial.explain()), published: publications, sent },
      createMask(setup.configuration.secrets),
    );

    const lines = [
      ...explanationLines(report),
      ...report.published.map((each) => `A function publishes to ${each.topic}: ${each.payload}`),
      ...report.sent.map(({ target, error }) =>
        error ? `Not delivered to ${target}: ${error}` : `Delivered to ${target}`,
      ),
      ...(options.send && sent.length === 0 ? ['There is nothing to send now.'] : []),
    ];
    if (options.json) printJson(report);
    else print(lines.map(escapeControls).join('\n'));
    return sent.some(({ error, replaced }) => error && !replaced) ? EXIT.failure : EXIT.ok;
  });
}
