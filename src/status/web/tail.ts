import type { ServerResponse } from 'node:http';
import { truncate } from '../../service/text.js';
import { describeTrace, maskTexts } from '../../trial/report.js';
import type { Observed } from '../observed.js';
import type { TraceView } from '../reports.js';

/** Nobody reads more, and a browser must not slow the daemon down. */
const TRACES_PER_SECOND = 30;
const SHOWN_CHARACTERS = 500;

/** Streams what the rules do as server-sent events. The engine makes traces only while such a stream is open. */
export function streamTail(daemon: Observed, filter: string, response: ServerResponse): void {
  let [room, skipped] = [TRACES_PER_SECOND, 0];
  const unwatch = daemon.instance.shared.activity.watch((trace) => {
    if (!trace.topic.includes(filter) && !trace.rule.includes(filter)) return;
    if (room-- <= 0 || response.writableNeedDrain) {
      skipped++;
      return;
    }
    const view: TraceView = describeTrace(trace, daemon.setup.targets);
    const shown = maskTexts(view, (text) => truncate(daemon.mask(text), SHOWN_CHARACTERS));
    response.write(`data: ${JSON.stringify(shown)}\n\n`);
  });
  const timer = setInterval(() => {
    if (!response.writableNeedDrain) response.write(`event: skipped\ndata: ${skipped}\n\n`);
    [room, skipped] = [TRACES_PER_SECOND, 0];
  }, 1000);
  response.on('close', () => {
    unwatch();
    clearInterval(timer);
  });
  response.writeHead(200, { 'content-type': 'text/event-stream', 'x-accel-buffering': 'no' }).flushHeaders();
}
