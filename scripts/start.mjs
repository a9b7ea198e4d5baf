// `npm start`: builds, and runs the daemon if there is a configuration, else the demo.
import { existsSync } from 'node:fs';
import './build.mjs';

const configured = process.argv.length > 2 || process.env.MQTTWARNINI || existsSync('mqttwarn.ini');
if (!configured) process.argv.push('demo');
await import('../dist/src/cli/main.js');
