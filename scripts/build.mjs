// Installs the dependencies if they are missing, and compiles into dist/.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, rmSync } from 'node:fs';

// npm passes a global install's --allow-scripts on to this script, and `npm ci` refuses that option.
delete process.env.npm_config_allow_scripts;

function run(command) {
  const { status } = spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

if (!existsSync('node_modules/typescript')) run('npm ci --include=dev --ignore-scripts --global=false');
for (const project of ['.', 'src/status/page']) run(`node node_modules/typescript/bin/tsc --project ${project}`);
// Services are found by listing their folders, so what a deleted source left behind must go too.
for (const file of readdirSync('dist', { recursive: true })) {
  const source = file.replace(/\.(js|d\.ts)$/, '.ts');
  if (source !== file && !existsSync(source)) rmSync(`dist/${file}`);
}
chmodSync('dist/src/cli/main.js', 0o755);
