/**
 * Node.js's arguments for a program whose imports go through `hook`: the source of a function
 * `(name, context, next) => …` that works whether `next` is synchronous or not.
 */
export function withResolveHook(hook: string) {
  const toUrl = (source: string) => `data:text/javascript,${encodeURIComponent(source)}`;
  const hooks = JSON.stringify(toUrl(`export const resolve = ${hook};`));
  // `registerHooks` is missing from Node.js 20, and `register` is deprecated in 26.
  const script = `import api from 'node:module';
    if (api.registerHooks) api.registerHooks(await import(${hooks}));
    else api.register(${hooks});`;
  return ['--import', toUrl(script)];
}
