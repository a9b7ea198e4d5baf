// Checks that imports go one way, that every dependency is used, and that no exported type name is declared twice.
// Biome finds cycles between files.
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';

/** The parts of src/, and inputs/. Each may import only those after it. */
const LAYERS =
  `cli index daemon status trial setup instance group inputs core input rules functions urls delivery alerts
  state journal log config service decoders message text base`.split(/\s+/);

const sources = ['src', 'inputs', 'targets'].flatMap((folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => path.posix.join(folder, name)),
);

const layerOf = (file) => LAYERS.indexOf(path.parse(file.replace(/^src\//, '').split('/')[0]).name);

function objection(from, to) {
  if (from.startsWith('targets/')) {
    const [, kind] = from.split('/');
    const allowed =
      to === 'src/service/index.js' || [kind, 'shared'].some((folder) => to.startsWith(`targets/${folder}/`));
    return allowed
      ? undefined
      : 'a service imports only src/service/index.js, targets/shared and files of its own kind';
  }
  if (to.startsWith('targets/')) return 'the core finds services through the catalog';
  if (layerOf(from) < 0) return 'its folder is not among the layers';
  return layerOf(to) < layerOf(from) ? 'that goes up the layers' : undefined;
}

const { dependencies, optionalDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const unused = new Set(Object.keys({ ...dependencies, ...optionalDependencies }));
const problems = [];
const typeFiles = new Map();
for (const file of sources) {
  const source = readFileSync(file, 'utf8');
  for (const [, name] of source.matchAll(/^export (?:interface|type|(?:abstract )?class) (\w+)/gm)) {
    if (typeFiles.has(name)) problems.push(`${file} declares ${name}, and so does ${typeFiles.get(name)}`);
    typeFiles.set(name, file);
  }
  for (const [, name] of source.matchAll(/(?:from |import\(|require\)?\()'([^']+)'/g)) {
    unused.delete(name.match(/^(@[^/]+\/)?[^/]+/)[0]);
    const why = name.startsWith('.') && objection(file, path.posix.join(path.dirname(file), name));
    if (why) problems.push(`${file} imports ${name}: ${why}`);
  }
}
problems.push(...[...unused].map((name) => `package.json: nothing imports ${name}`));

console.log(problems.join('\n') || `The imports of ${sources.length} files go one way.`);
process.exitCode = problems.length > 0 ? 1 : 0;
