// llvm-objdump's text for ARM64 code, and ours, in one form.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { output } from "../cli.js";
import { scratchFolder } from "../scratch.js";
import { runTool } from "../tools.js";

/** LLVM's line for an instruction without its comment or <symbol>. A word that it does not know is ".long". */
export function llvmText(line) {
  const text = line.replace(/\s*(;.*|<.+>)?$/, "").replace(/\s+/g, " ");
  return text === "" ? ".long" : text;
}

/** The same for the part of our line that follows the address. */
export function ourText(line) {
  return line.startsWith(".long") ? ".long" : line.replace(/ +;.*/, "").replace(/ +/, " ");
}

/** Instructions that LLVM prints without some operands. Its assembler judges them instead. */
const SHORTENED = [
  [
    /^(rmif |setf8 |setf16 |bfmlal[bt] v|fvdot[bt] )/,
    "LLVM's Apple syntax drops the operands of rmif, setf, fvdotb, fvdott and bfmlal by element",
  ],
  [/^(ldapur|stlur) [bhsdq]\d/, "LLVM drops the offset of ldapur and stlur on vector registers"],
];

const APPLE =
  /^((ld|st)([xyz]|zi)|extr[xy]|fm[as](16|32|64)|mac16|set|clr|(vec|mat)(int|fp)|genlut|genter|gexit|mul53(lo|hi)\.2d|wkdm[cd]|at_as1elx|sdsb)( |$)/;
const APPLE_REASON = "LLVM does not know Apple's own instructions";

/** Why `ours` may differ from `theirs`, if it may. */
export function exceptionFor(ours, theirs) {
  if (theirs === ".long") return APPLE.test(ours) ? APPLE_REASON : undefined;
  const onlyAdds = ours !== theirs && ours.startsWith(theirs.replace(/\]$/, ""));
  return onlyAdds ? SHORTENED.find(([pattern]) => pattern.test(ours))?.[1] : undefined;
}

let folder;

/** An object file whose code is these words, from address 0. The next call overwrites it. */
export function objectOfWords(words) {
  folder ??= scratchFolder();
  writeFileSync(join(folder, "words.bin"), Uint32Array.from(words));
  const args = ["-triple=arm64-apple-macos", "-filetype=obj", "-o", "words.o"];
  runTool("llvm-mc", args, { cwd: folder, input: '_words: .incbin "words.bin"\n' });
  return join(folder, "words.o");
}

function textsOf(listing, pattern, normalize, count) {
  const texts = Array.from(listing.matchAll(pattern), ([, line]) => normalize(line));
  if (texts.length !== count) throw new Error(`${texts.length} lines for ${count} words`);
  return texts;
}

/** LLVM's text for each word, the first at address 0. */
export function judgeWords(words) {
  const listing = runTool("llvm-objdump", ["-dz", "--no-show-raw-insn", objectOfWords(words)]);
  return textsOf(listing, /^ *[0-9a-f]+: +\t(.*)$/gm, llvmText, words.length);
}

/** Our command's text for the same. */
export function listWords(words) {
  return textsOf(output(["disasm", objectOfWords(words)]), /^0x[0-9a-f]+ {2}(.*)$/gm, ourText, words.length);
}

/** The word that llvm-mc makes of each text. It throws if one does not assemble. */
export function assembleWords(texts) {
  if (texts.length === 0) return [];
  const listing = runTool("llvm-mc", ["-triple=arm64-apple-macos", "-mattr=+all", "-show-encoding"], {
    input: `${texts.join("\n")}\n`,
  });
  const wordOf = (bytes) => Buffer.from(bytes.split(",").map(Number)).readUInt32LE();
  return textsOf(listing, /; encoding: \[(.*)\]/g, wordOf, texts.length);
}

const [TAB, NEWLINE, SPACE, DOT, SEMICOLON, LESS_THAN] = Buffer.from("\t\n .;<");

const endsText = (byte) => byte === NEWLINE || byte === SEMICOLON || byte === LESS_THAN;
const isBlank = (byte) => byte === SPACE || byte === TAB;

/** What `llvmText` and `ourText` would say of two lines, with no strings made: most of the cost of a large comparison. */
function isSameText(ours, our, theirs, their) {
  while (isBlank(theirs[their])) their++;
  if (ours[our] === DOT) return theirs[their] === LESS_THAN;
  for (;;) {
    for (; ours[our] === theirs[their] && ours[our] > SPACE; their++) our++;
    const bothBlank = isBlank(ours[our]) && isBlank(theirs[their]);
    while (isBlank(ours[our])) our++;
    while (isBlank(theirs[their])) their++;
    if (endsText(ours[our]) && endsText(theirs[their])) return true;
    if (!bothBlank) return false;
  }
}

const LONGEST_LINE = 160;

function ourListing({ ARM64Disassembler, MachOBinary }, object, count) {
  const binary = MachOBinary.from(readFileSync(object));
  const listing = Buffer.allocUnsafe((count + 1) * LONGEST_LINE);
  let length = 0;
  new ARM64Disassembler(binary, { showAddresses: false }).writeListing(binary.section("__text"), (chunk) => {
    listing.set(chunk, length);
    length += chunk.length;
  });
  return listing.subarray(0, length);
}

function nextLine(listing, position) {
  while (listing[position] !== NEWLINE) if (++position >= listing.length) throw new Error("a listing ends early");
  return position + 1;
}

/** The words whose lines differ between LLVM's listing and that of `library`, with both texts. */
function unequalLines(library, words) {
  const object = objectOfWords(words);
  const theirs = runTool("llvm-objdump", ["-dz", "--no-show-raw-insn", "--no-leading-addr", object], {
    encoding: null,
  });
  const ours = ourListing(library, object, words.length);
  const unequal = [];
  let [our, their] = [nextLine(ours, 0), theirs.indexOf(">:\n") + 3];
  for (let index = 0; index < words.length; index++) {
    const ourEnd = nextLine(ours, our);
    const theirEnd = nextLine(theirs, their);
    if (!isSameText(ours, our, theirs, their)) {
      const line = (listing, start, end) => listing.toString("latin1", start, end).trim();
      const texts = { ours: ourText(line(ours, our, ourEnd)), theirs: llvmText(line(theirs, their, theirEnd)) };
      unequal.push({ word: words[index] >>> 0, ...texts });
    }
    our = ourEnd;
    their = theirEnd;
  }
  if (our !== ours.length || their !== theirs.length) throw new Error(`more lines than the ${words.length} words`);
  return unequal;
}

const BATCH = 1_000_000;

/** Compares the listing of `words` by `library`, which is src/ or dist/, with LLVM's. The counts go to a Tally. */
export function tallyWords(tally, library, words) {
  for (let start = 0; start < words.length; start += BATCH) {
    const batch = words.slice(start, start + BATCH);
    const unequal = unequalLines(library, batch);
    tally.compared += batch.length - unequal.length;
    const shortened = [];
    for (const { word, ours, theirs } of unequal) {
      const reason = exceptionFor(ours, theirs);
      if (reason === undefined) tally.compare(ours, theirs, word.toString(16));
      else if (reason === APPLE_REASON) tally.excuse(reason);
      else shortened.push({ word, ours });
    }
    assembleWords(shortened.map(({ ours }) => ours)).forEach((assembled, index) => {
      const { word, ours } = shortened[index];
      tally.compare(word.toString(16), assembled.toString(16), `${ours}, assembled`);
    });
  }
}
