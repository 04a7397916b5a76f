// Whatever a note names, xrefs finds at that address when it is given the note's words.
import { statSync } from "node:fs";
import { Disassembler, MachOBinary } from "../../dist/index.js";
import { machOFiles, slicesOf } from "../corpus.js";

/** The largest files take minutes. FULL=1 includes them. */
const LARGEST = process.env.FULL ? Infinity : 4 << 20;

/** Each pattern's group is what a user would type. */
const KINDS = {
  strings: /^(?:pointer to )?(@?".*")$/,
  selectors: /^(@selector\(.*\))$/,
  classes: /^(?:pointer to )?(_OBJC_(?:META)?CLASS_\$_\w+)$/,
  ivars: /^(self->[^+]*|_OBJC_IVAR_\$_[^+]*|direct field offset for [^+]*|(?:\w+\.)+_\w+)$/,
  "Swift types": /^((?:mangled name of|demangling cache variable for) [^+]*)$/,
};

/** The notes of the instructions that do not call or jump, by their text. */
function notesIn(disassembler, section) {
  const notes = new Map();
  let rest = "";
  const decoder = new TextDecoder();
  disassembler.writeListing(section, (chunk) => {
    const lines = (rest + decoder.decode(chunk, { stream: true })).split("\n");
    rest = lines.pop();
    for (const line of lines) {
      const [, address, note] = /^(0x\w+) {2}(?!b|c(?:all|bn?z)|tb|j|\.).*? {2}; (.*)$/.exec(line) ?? [];
      if (note !== undefined) (notes.get(note) ?? notes.set(note, []).get(note)).push(BigInt(address));
    }
  });
  return notes;
}

function addressesOf(disassembler, target) {
  try {
    return new Set(disassembler.referencesTo(target).map(({ address }) => address));
  } catch (error) {
    if (!/_SYMBOL|SYMBOL_/.test(error.code)) throw error;
    return new Set();
  }
}

export default function suite(tally) {
  const tallies = Object.keys(KINDS).map((title) => tally(title));
  const slices = slicesOf(machOFiles().filter((path) => !path.includes(".dSYM") && statSync(path).size < LARGEST));
  for (const { path, arch, name } of slices.filter((slice) => /^(arm64e?|x86_64)$/.test(slice.arch))) {
    const binary = MachOBinary.open(path, { architecture: arch });
    const disassembler = new Disassembler(binary);
    for (const [note, addresses] of notesIn(disassembler, binary.section("__text"))) {
      const kind = Object.values(KINDS).findIndex((pattern) => pattern.test(note));
      if (kind < 0) continue;
      const found = addressesOf(disassembler, Object.values(KINDS)[kind].exec(note)[1]);
      for (const address of addresses)
        tallies[kind].compare(found.has(address), true, `${name} 0x${address.toString(16)} ${note.slice(0, 90)}`);
    }
    binary.close();
  }
}
