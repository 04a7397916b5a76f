// The C++ and Rust demanglers, in AssemblyScript, as a library for any of our modules. They import nothing from the
// host, allocate nothing, and touch only their static data, the workspace, the name and the text.
import { MAX_NAME_LENGTH } from "../limits.js";
import { Char, hexValue, isUpper } from "./chars.js";
import { isWordAt, peek } from "./input.js";
import { linkGrammar, readBlockInvocation, readCxxName } from "./itanium/itanium.js";
import { putBytes, putChar, putPair } from "./output.js";
import { legacyHashAt, readLegacyName } from "./rust/legacy.js";
import { readRustName } from "./rust/v0.js";
import { begin, fail, hasFailed, Name, Text, Workspace } from "./state.js";

export { MAX_TEXT_LENGTH, SLACK, WORKSPACE_SIZE } from "../limits.js";
export { showReturnTypes } from "./itanium/encodings.js";

/** Call this first, with WORKSPACE_SIZE bytes that start at a multiple of 4. They need not be zero. */
export function setWorkspace(address: i32): void {
  Workspace.start = address;
  linkGrammar();
}

/** Where the NUL is, or 0 when the name is too long. */
function endOf(name: i32): i32 {
  for (let at = name; at - name <= MAX_NAME_LENGTH; at += 16) {
    const nuls = i8x16.bitmask(i8x16.eq(v128.load(at), i8x16.splat(0)));
    if (nuls != 0) return at + ctz(nuls) - name <= MAX_NAME_LENGTH ? at + ctz(nuls) : 0;
  }
  return 0;
}

/** Link-time optimisation ends a Rust name with a second hash, as in ".llvm.1234". */
function dropModuleHash(): void {
  let at = Name.end;
  while (at > Name.at && hexValue(load<u8>(at - 1) | 0x20) >= 0) at--;
  if (at - 6 >= Name.at && isWordAt(at - 6, ".llvm.")) Name.end = at - 6;
}

/** What a compiler added, such as ".cold.1" or "$tlv$init". */
function readSuffix(): void {
  if (Name.at == Name.end) return;
  if (peek() != Char.Dot && peek() != Char.Dollar) return fail();
  putPair(Char.Space, Char.OpenParen);
  putBytes(Name.at, Name.end - Name.at);
  putChar(Char.CloseParen);
}

/**
 * Writes the text of the NUL-terminated `name`, as a symbol table has it, and gives the end of that text. Gives 0 when
 * it is no C++ or Rust name, or cannot be read. `out` needs MAX_TEXT_LENGTH + SLACK bytes, and SLACK bytes after the
 * NUL must be readable. The text has no NUL, but may hold any other byte.
 */
export function putDemangled(out: i32, name: i32): i32 {
  let letter = name;
  while (letter < name + 4 && load<u8>(letter) == Char.Underscore) letter++;
  const isBlock = letter - name > 2;
  const isRust = load<u8>(letter) == Char.R && !isBlock && isUpper(load<u8>(letter, 1));
  if (letter == name || !(isRust || load<u8>(letter) == Char.Z)) return 0;
  const end = endOf(letter - 1);
  if (end == 0) return 0;
  begin(out, letter + 1, end);
  const hash = isRust || isBlock ? 0 : legacyHashAt();
  if (isRust) readRustName();
  else if (hash != 0) readLegacyName(hash);
  else if (isBlock) readBlockInvocation();
  else readCxxName();
  if (isRust || hash != 0) dropModuleHash();
  readSuffix();
  return hasFailed() || Text.end == out ? 0 : Text.end;
}
