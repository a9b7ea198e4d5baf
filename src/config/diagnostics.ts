import type { Place } from './section.js';

export interface Diagnostic {
  level: 'error' | 'warning';
  place: Place;
  message: string;
  /** The likely fix. */
  fix?: string | undefined;
}

/** Collects what is wrong with a configuration, so that it can all be reported together. */
export class Diagnostics {
  readonly all: Diagnostic[] = [];

  get hasErrors(): boolean {
    return this.all.some(({ level }) => level === 'error');
  }

  /** Stops the start. */
  error(place: Place, message: string, fix?: string): void {
    this.all.push({ level: 'error', place, message, fix });
  }

  warn(place: Place, message: string, fix?: string): void {
    this.all.push({ level: 'warning', place, message, fix });
  }
}
