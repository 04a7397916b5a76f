// What is needed to hold our C++ and Rust names against llvm-cxxfilt's to the letter.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../paths.js";

const PAGE = 1 << 16;
const [NAME, TEXT, WORKSPACE, END] = [1, 2, 8, 64].map((pages) => pages * PAGE);
let reader;

/** Our text with the return types of function templates, which the product leaves out. */
export function withReturnTypes(name) {
  if (!reader) {
    const module = new WebAssembly.Module(readFileSync(join(ROOT, "dist", "demangle.wasm")));
    reader = new WebAssembly.Instance(module, {}).exports;
    reader.memory.grow(END / PAGE);
    reader.setWorkspace(WORKSPACE);
    reader.showReturnTypes(true);
  }
  const bytes = Buffer.from(reader.memory.buffer);
  bytes.write(`${name}\0`, NAME);
  const end = reader.putDemangled(TEXT, NAME);
  return end === 0 ? name : bytes.toString("utf8", TEXT, end);
}

const ESCAPES = { SP: "@", BP: "*", RF: "&", LT: "<", GT: ">", LP: "(", RP: ")", C: "," };

/** LLVM reads a legacy Rust name as C++. This drops the hashes from its text, and decodes the escapes. */
export function asRustWrites(text) {
  const unhashed = text.replace(/ \(\.llvm\.\w+\)$|\.llvm\.\w+(?=\)$)/, "");
  const [, path, suffix = ""] = /^(.*)::h[\da-f]{16}( \(.*\))?$/.exec(unhashed) ?? [];
  if (path === undefined) return unhashed;
  const decoded = path
    .replace(/(?<=^|::)_(?=\$)/g, "")
    .replaceAll("..", "::")
    .replace(/\$(\w+)\$/g, (_, code) => ESCAPES[code] ?? String.fromCodePoint(parseInt(code.slice(1), 16)));
  return decoded + suffix;
}
