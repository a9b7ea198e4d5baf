// Runs other people's JavaScript in QuickJS, compiled to WebAssembly, where it can reach no file, network or process.
import variant from '@jitl/quickjs-wasmfile-release-sync';
import {
  newQuickJSWASMModuleFromVariant,
  newVariant,
  type QuickJSContext,
  type QuickJSHandle,
  type QuickJSSyncVariant,
  type QuickJSWASMModule,
} from 'quickjs-emscripten-core';
import { formatDuration } from '../base/units.js';

const TIME_LIMIT_MS = 500;
const PAGES_IN_MIB = 16;
const STACK_BYTES = 128 * 2 ** 10;
const LONGEST_ERROR = 200;

/** Node.js has it, but TypeScript declares it only for browsers. */
declare const WebAssembly: { Memory: new (pages: { initial: number; maximum: number }) => never };

/** QuickJS cannot measure its own allocations in this build, so the size of its memory is the limit. */
function loadQuickJs(): Promise<QuickJSWASMModule> {
  const wasmMemory = new WebAssembly.Memory({ initial: 16 * PAGES_IN_MIB, maximum: 64 * PAGES_IN_MIB });
  return newQuickJSWASMModuleFromVariant(newVariant(variant as unknown as QuickJSSyncVariant, { wasmMemory }));
}

let quickJs = await loadQuickJs();
let isReplacing = false;

/** A failure in the middle of QuickJS leaves memory that it cannot free. It serves on until a new one has loaded. */
function replaceQuickJs(): void {
  if (isReplacing) return;
  isReplacing = true;
  void loadQuickJs()
    .catch(() => quickJs)
    .then((fresh) => {
      quickJs = fresh;
      isReplacing = false;
    });
}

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

/** The value of the last script as text, or the error of the first that fails. */
function evaluate(context: QuickJSContext, scripts: readonly SandboxScript[]): string | Error {
  const files = scripts.flatMap(({ file }) => file ?? []);
  let outcome: string | Error = '';
  for (const script of scripts) {
    const result = context.evalCode(script.source, script.file ?? 'mqttwarn', { type: 'global' });
    if (result.error) outcome = new Error(describeThrown(context, result.error, files));
    else if (script === scripts.at(-1)) outcome = context.getString(result.value);
    result.dispose();
    if (outcome instanceof Error) break;
  }
  return outcome;
}

/** Runs the scripts in turn, and gives the value of the last as text. Nothing is kept from one call to the next. */
export function runScripts(scripts: readonly SandboxScript[]): string {
  const deadline = performance.now() + TIME_LIMIT_MS;
  const isLate = (): boolean => performance.now() > deadline;
  let outcome: string | Error;
  try {
    const runtime = quickJs.newRuntime({ interruptHandler: isLate, maxStackSizeBytes: STACK_BYTES });
    const context = runtime.newContext();
    outcome = evaluate(context, scripts);
    context.dispose();
    runtime.dispose();
  } catch (cause) {
    replaceQuickJs();
    throw new Error('the script ended QuickJS', { cause });
  }
  if (typeof outcome === 'string') return outcome;
  throw isLate() ? new Error(`the script ran for more than ${formatDuration(TIME_LIMIT_MS)}`) : outcome;
}
