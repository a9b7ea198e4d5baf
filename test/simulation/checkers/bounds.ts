// Memory and disk stay within their bounds, and nothing is left behind.
import type { Node } from '../node.js';
import type { Run } from '../run.js';
import { mayWaitForEver } from './expected.js';

/** `max_queue` may be passed by what is under way: the messages in functions, a digest, and the timers' deliveries. */
const SLACK_BYTES = 400_000;

function checkNode(run: Run, { name, disk, instance }: Node) {
  const { maxQueue, services } = run.plan;
  const { blobs, segments, texts } = disk.contents();
  const problems: string[] = [];
  if (maxQueue && disk.peakBytes > maxQueue + SLACK_BYTES) problems.push(`its backlogs took ${disk.peakBytes} bytes`);
  const referred = new Set([...texts.join().matchAll(/\["blob",(\d+)/g)].map(([, id]) => Number(id)));
  for (const id of blobs) if (!referred.delete(id)) problems.push(`blob ${id} is left behind`);
  for (const id of referred) problems.push(`blob ${id} is missing`);

  for (const { dispatcher, state } of instance?.cores ?? []) {
    const backlogs = dispatcher.backlogs.all();
    const isEmpty = backlogs.every(({ count }) => count === 0);
    if (isEmpty && (dispatcher.backlogs.bytes !== 0 || backlogs.some(({ movable }) => movable !== 0))) {
      problems.push(`its empty backlogs count ${dispatcher.backlogs.bytes} bytes, or deliveries with a fallback`);
    }
    if (state.bytes < 0 || state.bytes > SLACK_BYTES) problems.push(`its state counts ${state.bytes} bytes`);
  }
  // Repeats and notices go on for ever, so one may be under way at any time, but not for long.
  const isStuck = segments.some(({ body }) =>
    JSON.parse(body).some(({ time }) => Math.abs(run.world.wallTime - time) > 12_000),
  );
  if (
    isStuck &&
    !mayWaitForEver(
      run,
      services.map((service) => service.name),
    )
  )
    problems.push('deliveries are still waiting');
  return problems.map((problem) => `${name}: ${problem}`);
}

export function checkBounds(run: Run) {
  const mail = run.redis?.mail.length ? ['messages are left in Redis'] : [];
  const down = run.nodes.filter(({ isRunning }) => !isRunning).map(({ name }) => `${name} is not running`);
  return [...mail, ...down, ...run.nodes.flatMap((node) => checkNode(run, node))];
}
