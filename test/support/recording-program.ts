import fs from 'node:fs';
import { tempFolder } from './processes.js';

/** A program for the current test that keeps its latest arguments, and all of its input. */
export function recordingProgram(name = 'program') {
  const folder = tempFolder();
  const program = folder.write(name, '#!/bin/sh\nprintf "%s\\0" "$@" > "$0.args"\ncat >> "$0.input"\n');
  fs.chmodSync(program, 0o755);
  return {
    program,
    folder,
    args: () => folder.read(`${name}.args`).split('\0').slice(0, -1),
    input: () => fs.readFileSync(`${program}.input`),
  };
}
