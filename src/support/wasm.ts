import { readFileSync } from "node:fs";
import { cached } from "./cached.js";
import { MachScopeError, succeeds } from "./errors.js";
import { builtFile } from "./packages.js";

export const WASM_PAGE = 1 << 16;

export interface WasmMemory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): number;
}

interface WasmApi {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { readonly exports: unknown };
  Memory: new (limits: { initial: number }) => WasmMemory;
  RuntimeError: ErrorConstructor;
}

// Node's types leave it out.
declare const WebAssembly: WasmApi;

export const NO_WASM_REMEDY = 'Run node without --jitless, and without a limit from "ulimit -v".';

let canRun: boolean | undefined;

/** V8 reserves gigabytes of address space for each memory. */
export function canRunWasm(): boolean {
  return (canRun ??= succeeds(() => new WebAssembly.Memory({ initial: 0 })));
}

export function wasm(): WasmApi {
  if (canRunWasm()) return WebAssembly;
  throw new MachScopeError("UNSUPPORTED_ARCHITECTURE", `disassembly needs WebAssembly. ${NO_WASM_REMEDY}`);
}

const modules = new Map<string, object>();

/** Starts one of our own modules. `host` has the functions that its host.ts declares. */
export function startModule<Exports>(name: string, host: object): Exports {
  const module = cached(modules, name, () => new (wasm().Module)(readFileSync(builtFile(name))));
  return new (wasm().Instance)(module, { "host.js": host }).exports as Exports;
}
