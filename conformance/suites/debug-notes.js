// Notes that come from a stripped file's metadata and constants, against what its dSYM and its source say.
import { existsSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { Disassembler, MachOBinary } from "../../dist/index.js";
import { runTool } from "../../test/support/tools.js";
import { corpusPath, machOFiles, slicesOf } from "../corpus.js";

const hex = (address) => `0x${address.toString(16)}`;

/** Each variable that llvm-nm says holds an ivar's offset, with that offset. */
function ivarsIn(dsym, binary) {
  const listed = runTool("llvm-nm", [`--arch=${dsym.arch}`, "--defined-only", dsym.path]);
  return Array.from(listed.matchAll(/^(\w+) . _OBJC_IVAR_\$_(\w+)\.(\S+)$/gm), ([, digits, owner, name]) => {
    const address = BigInt(`0x${digits}`);
    return { address, owner, name, offset: Buffer.from(binary.read(address, 4)).readUInt32LE() };
  });
}

function checkIvars(instructions, ivars, tally, where) {
  let loaded = new Set();
  for (const { address, annotation, operands, reference, label } of instructions) {
    if (label) loaded = new Set();
    const variable = ivars.find((ivar) => ivar.address === reference);
    if (variable) loaded.add(`${variable.owner}.${variable.name}`);
    const [, name, distance = 0] = /^self->(\w+)(?:\+(\w+))?$/.exec(annotation) ?? [];
    const offsets = ivars.filter((ivar) => ivar.name === name).map(({ offset }) => offset + Number(distance));
    const place = `${where} ${hex(address)} ${annotation}`;
    if (offsets.length > 0) {
      const { offset = 0, value = offset } = operands.find(({ kind }) => kind === "memory") ?? operands.at(-1);
      tally.compare(offsets.includes(Number(value)), true, place);
    } else if (name) tally.excuse("Swift gives its fields no such symbol");
    else if (variable) tally.compare(annotation, `_OBJC_IVAR_$_${variable.owner}.${variable.name}`, place);
    else if (/^\w+\._\w+$/.test(annotation)) tally.compare(loaded.has(annotation), true, place);
  }
}

/** The package has the source of its test runner, under another root than the dSYM names. */
function sourceOf(file) {
  const inPackage = /\/(DetoxXCUITestRunner\/DetoxXCUITestRunner\/.*)$/.exec(file)?.[1];
  const path = inPackage && join(corpusPath("detox"), "Detox-ios-src", inPackage);
  return path && existsSync(path) ? readFileSync(path, "utf8") : undefined;
}

/** The text must be in a source file that the dSYM gives for the instruction, as a literal or as an enum's case. */
function checkSmallStrings(instructions, dsym, tally, where) {
  const made = instructions.filter(({ annotation, reference }) => annotation?.[0] === '"' && reference === undefined);
  const input = made.map(({ address }) => `${hex(address)}\n`).join("");
  const args = ["--output-style=JSON", `--default-arch=${dsym.arch}`, `--obj=${dsym.path}`];
  const answers = made.length > 0 ? runTool("llvm-symbolizer", args, { input }).trim().split("\n") : [];
  for (const [index, { address, annotation }] of made.entries()) {
    const sources = JSON.parse(answers[index]).Symbol.flatMap(({ FileName }) => sourceOf(FileName) ?? []);
    const asInSwift = annotation.slice(1, -1).replace(/\\x0?(\w+)/g, "\\u{$1}");
    const isThere = sources.some((source) => source.includes(asInSwift));
    if (sources.length === 0) tally.excuse("the compiler or a library wrote that code");
    else tally.compare(isThere, true, `${where} ${hex(address)} ${annotation}`);
  }
}

export default function suite(tally) {
  const [ivars, smallStrings] = [tally("ivars"), tally("small strings")];
  const files = machOFiles();
  const dsyms = slicesOf(files.filter((path) => path.includes(".dSYM")));
  const names = new Set(dsyms.map(({ path }) => basename(path)));
  const uuidOf = ({ path, arch }) => MachOBinary.open(path, { architecture: arch }).uuid;
  for (const slice of slicesOf(files.filter((path) => !path.includes(".dSYM") && names.has(basename(path))))) {
    const dsym = dsyms.find((candidate) => uuidOf(candidate) === uuidOf(slice));
    if (!dsym) continue;
    const binary = MachOBinary.open(slice.path, { architecture: slice.arch });
    const instructions = new Disassembler(binary).disassembleSection();
    checkIvars(instructions, ivarsIn(dsym, binary), ivars, slice.name);
    checkSmallStrings(instructions, dsym, smallStrings, slice.name);
  }
}
