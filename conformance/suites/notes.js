// Where "llvm-objdump --macho -d" names a stub, string or selector, our note must name the same.
import { statSync } from "node:fs";
import { Disassembler, MachOBinary } from "../../dist/index.js";
import { runTool } from "../../test/support/tools.js";
import { machOFiles, slicesOf } from "../corpus.js";

/** LLVM takes minutes over the largest files. FULL=1 includes them. */
const LARGEST = process.env.FULL ? Infinity : 2 << 20;

const unescaped = (text) => text.replace(/\\(["\\])/g, "$1");
const ascii = (text) => text.replace(/\\[0-7]{3}|\\x\w\w|\\u\w{4}|\\[nrt]|[^ -~]/g, "");

/** A call's note goes on with its arguments. */
const callee = (note) => note.replace(/( ?\(| \[).*/, "");

/** For each of LLVM's comments: what it names, and how to take the same from our note. */
const KINDS = {
  "symbol stub for": ["stubs", callee],
  "literal pool symbol address": ["GOT slots", (ours) => callee(ours.replace(/^pointer to /, ""))],
  "literal pool for": ["C strings", (ours) => ascii(unescaped(ours)), (theirs) => ascii(unescaped(theirs))],
  "Objc cfstring ref": ["CFStrings", (ours) => ascii(unescaped(ours)), ascii],
  "Objc selector ref": ["selectors", (ours) => /^@selector\((.*)\)$/.exec(ours)?.[1]],
  "Objc class ref": [
    "classes",
    (ours) => ours.replace(/^(pointer to )?_OBJC_(META)?CLASS_\$_/, ""),
    (theirs) => theirs.replace("_OBJC_CLASS_$_", ""),
  ],
};

export default function suite(tally) {
  const tallies = Object.fromEntries(Object.entries(KINDS).map(([kind, [title]]) => [kind, tally(title, 0.99)]));
  const files = machOFiles().filter((path) => !path.includes(".dSYM") && statSync(path).size < LARGEST);
  for (const { path, arch, name } of slicesOf(files).filter((slice) => /^(arm64|x86_64)$/.test(slice.arch))) {
    const listing = runTool("llvm-objdump", ["--macho", "-d", "--no-show-raw-insn", `--arch=${arch}`, path]);
    const binary = MachOBinary.open(path, { architecture: arch });
    const chunks = [];
    new Disassembler(binary, { demangleSwift: false }).writeListing(binary.section("__text"), (chunk) =>
      chunks.push(Buffer.from(chunk)),
    );
    const notes = new Map(
      Array.from(
        Buffer.concat(chunks)
          .toString()
          .matchAll(/^0x(\w+) .*? {2}; (.*)$/gm),
        (match) => match.slice(1),
      ),
    );
    for (const [, address, kind, theirs] of listing.matchAll(/^ *([0-9a-f]+):.*? (?:;|##) ([\w ]+): (.*)$/gm)) {
      if (!KINDS[kind]) continue;
      const [, fromOurs, fromTheirs = String] = KINDS[kind];
      const ours = notes.get(address) ?? "";
      const isCFString = kind === "Objc cfstring ref";
      if (isCFString && /[^ -~]|\\u/.test(ours) && ours.startsWith(theirs.slice(0, 2)))
        tallies[kind].excuse("LLVM reads UTF-16 as a C string");
      else if (isCFString && ours.includes("\\n"))
        tallies[kind].compare(unescaped(ours.split("\\n")[0]), theirs, `${name} ${address}`);
      else if (/^(@"bad cfstring ref"|bad class ref)$/.test(theirs)) tallies[kind].excuse("LLVM could not read it");
      else tallies[kind].compare(fromOurs(ours), fromTheirs(theirs), `${name} ${address}`);
    }
  }
}
