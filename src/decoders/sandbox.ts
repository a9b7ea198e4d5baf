// Runs other people's JavaScript in QuickJS, compiled to WebAssembly, where it can reach no file, network or process.
import variant from '@jitl/quickjs-wasmfile-release-sync';
import {
  newQuickJSWASMModuleFromVariant,
  newVariant,
  type QuickJSContext,
  type QuickJSHandle,
  type QuickJSSyncVariant,
} from 'quickjs-emscripten-core';
import { formatDuration } from '../base/units.js';

const TIME_LIMIT_MS = 500;
const PAGES_IN_MIB = 16;
const STACK_BYTES = 128 * 2 ** 10;
const LONGEST_ERROR = 200;

/** Node.js has it, but TypeScript declares it only for browsers. */
declare const WebAssembly: { Memory: new (pages: { initial: number; maximum: number }) => never };

// QuickJS cannot measure its own allocations in this build, so the size of its memory is the limit.
const wasmMemory = new WebAssembly.Memory({ initial: 16 * PAGES_IN_MIB, maximum: 64 * PAGES_IN_MIB });
const quickJs = await newQuickJSWASMModuleFromVariant(
  newVariant(variant as unknown as QuickJSSyncVariant, { wasmMemory }),
);

export interface SandboxScript {
  source: string;
  /** For the place of an error. */
  file?: string;
}

function describeThrown(context: QuickJSContext, handle: QuickJSHandle, files: string[]): string {
  const thrown: unknown = context.dump(handle);
  const { name, message, stack } = Object(thrown) as Record<string, unknown>;
  const text = (message === undefined ? `it threw ${JSON.stringify(thrown)}` : `${name}: ${message}`).slice(
    0,
    LONGEST_ERROR,
  );
  for (const file of files) {
    const line = /^\d+/.exec(String(stack).split(`${file}:`)[1] ?? '');
    if (line) return `${file}:${line[0]}: ${text}`;
  }
  return text;
}

/** Runs the scripts in turn, and gives the value of the last as text. Nothing is kept from one call to the next. */
export function runScripts(scripts: readonly SandboxScript[]): string {
  const deadline = performance.now() + TIME_LIMIT_MS;
  const isLate = (): boolean => performance.now() > deadline;
  const runtime = quickJs.newRuntime({ interruptHandler: isLate, maxStackSizeBytes: STACK_BYTES });
  const context = runtime.newContext();
  try {
    let text = '';
    for (const script of scripts) {
      const result = context.evalCode(script.source, script.file ?? 'mqttwarn', { type: 'global' });
      try {
        if (result.error && isLate()) throw new Error(`the script ran for more than ${formatDuration(TIME_LIMIT_MS)}`);
        if (result.error)
          throw new Error(
            describeThrown(
              context,
              result.error,
              scripts.flatMap(({ file }) => file ?? []),
            ),
          );
        if (script === scripts.at(-1)) text = context.getString(result.value);
      } finally {
        result.dispose();
      }
    }
    return text;
  } finally {
    context.dispose();
    runtime.dispose();
  }
}
