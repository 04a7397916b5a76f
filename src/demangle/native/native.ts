// Runs reader/, which demangles C++ and Rust names, for one name at a time.
import { canRunWasm, startModule, WASM_PAGE, type WasmMemory } from "../../support/wasm.js";
import { MAX_NAME_LENGTH, MAX_TEXT_LENGTH, SLACK, WORKSPACE_SIZE } from "./limits.js";

/** reader/demangler.ts describes them. */
interface Exports {
  readonly memory: WasmMemory;
  setWorkspace(address: number): void;
  putDemangled(out: number, name: number): number;
  showReturnTypes(shows: boolean): void;
}

/** The module's static data lies below this, in its first page. */
const NAME = WASM_PAGE;
/** Room for the longest name with all its underscores, and for one more character, which makes a name too long. */
const NAME_ROOM = MAX_NAME_LENGTH + 8;
const TEXT = NAME + NAME_ROOM + SLACK;
const WORKSPACE = TEXT + MAX_TEXT_LENGTH + SLACK;

interface Reader {
  readonly exports: Exports;
  readonly bytes: Buffer;
}

let reader: Reader | undefined;

function start(): Reader {
  const exports = startModule<Exports>("demangle.wasm", {});
  exports.memory.grow(Math.ceil((WORKSPACE + WORKSPACE_SIZE - exports.memory.buffer.byteLength) / WASM_PAGE));
  exports.setWorkspace(WORKSPACE);
  const bytes = Buffer.from(exports.memory.buffer);
  return { exports, bytes };
}

/** Undefined when `name` is no C++ or Rust name, or cannot be read. */
export function demangleNative(name: string): string | undefined {
  if (!canRunWasm() || name.includes("\0")) return undefined;
  const { exports, bytes } = (reader ??= start());
  bytes[NAME + bytes.write(name, NAME, NAME_ROOM)] = 0;
  const end = exports.putDemangled(TEXT, NAME);
  return end === 0 ? undefined : bytes.toString(undefined, TEXT, end);
}
