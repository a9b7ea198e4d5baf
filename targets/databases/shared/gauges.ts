// The series that the `prometheus` service shows, in Prometheus's text format.
import type { Page } from '../../../src/service/index.js';
import { cached } from '../../shared/cache.js';

export interface GaugeSample {
  value: number | bigint;
  /** When it was measured, in milliseconds since 1970. */
  time: number;
  /** When it arrived, from which it expires. */
  arrival: number;
}

/** The series of one target. */
export interface GaugeGroup {
  /** In milliseconds. 0 is never. */
  expire: number;
  /** By the series as it is shown: `name{labels}`. */
  samples: Map<string, GaugeSample>;
}

export function dropExpired({ expire, samples }: GaugeGroup): void {
  if (expire === 0) return;
  const oldest = Date.now() - expire;
  for (const [series, { arrival }] of samples) if (arrival < oldest) samples.delete(series);
}

export class Gauges implements Page {
  readonly contentType = 'text/plain; version=0.0.4; charset=utf-8';
  /** By the id of their target. */
  readonly groups = new Map<string, GaugeGroup>();

  /** A series may appear once, and those of one name must stand together. */
  render(targets: ReadonlySet<string>): string {
    const families = new Map<string, Map<string, GaugeSample>>();
    for (const [target, group] of this.groups) {
      if (!targets.has(target)) {
        this.groups.delete(target);
        continue;
      }
      dropExpired(group);
      for (const [series, sample] of group.samples) {
        const family = cached(families, series.slice(0, series.indexOf('{')), () => new Map<string, GaugeSample>());
        if (sample.time >= (family.get(series)?.time ?? sample.time)) family.set(series, sample);
      }
    }
    let text = '';
    for (const [name, family] of families) {
      text += `# HELP ${name} The latest reading from MQTT.\n# TYPE ${name} gauge\n`;
      for (const [series, { value }] of family) text += `${series} ${Number(value)}\n`;
    }
    return text;
  }
}
