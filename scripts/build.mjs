// Installs the dependencies if they are missing, and compiles into dist/.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync } from 'node:fs';

function run(command) {
  const { status } = spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

if (!existsSync('node_modules/typescript')) run('npm ci --include=dev --ignore-scripts --global=false');
for (const project of ['.', 'src/status/page']) run(`node node_modules/typescript/bin/tsc --project ${project}`);
chmodSync('dist/src/cli/main.js', 0o755);
