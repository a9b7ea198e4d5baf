#!/usr/bin/env node
// The command. It needs no build, so npm links it even where it runs no install scripts.
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const main = new URL('../dist/src/cli/main.js', import.meta.url);

if (existsSync(main)) await import(main);
else {
  const root = fileURLToPath(new URL('..', import.meta.url));
  const fix = existsSync(`${root}scripts/build.mjs`)
    ? `Run "npm run build" in ${root}`
    : 'Clone its repository, and run there: npm run build && npm install -g --ignore-scripts --install-links .';
  console.error(`mqttwarn is not built, as happens when npm runs no install scripts.\n${fix}`);
  process.exitCode = 2;
}
