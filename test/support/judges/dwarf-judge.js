// LLVM's account of DWARF, and ours in the same shape.
import { dirname, join } from "node:path";
import { fixtureSource } from "../paths.js";
import { randomWords } from "../random.js";
import { scratchFolder } from "../scratch.js";
import { compile, link } from "../toolchain.js";
import { runTool } from "../tools.js";

export const hex = (value) => `0x${value.toString(16)}`;
export const CRASHER_SOURCES = ["crasher.c", "crasher-shapes.cpp"].map(fixtureSource);
export const CRASHER_FLAGS = ["-O1", "-fno-exceptions", "-fno-asynchronous-unwind-tables", "-fno-stack-protector"];

/** The sample program, linked from an object file and a static library that lie beside it. */
export function buildCrasher({
  flags = ["-gdwarf-5"],
  arch = "arm64",
  prefix = join(scratchFolder(), "crasher"),
} = {}) {
  const options = { target: `${arch}-apple-macos14`, flags: [...CRASHER_FLAGS, ...flags] };
  const object = compile(CRASHER_SOURCES[0], { ...options, output: `${prefix}.o` });
  const library = `${prefix}-shapes.a`;
  runTool("llvm-libtool-darwin", ["-static", "-D", compile(CRASHER_SOURCES[1], options), "-o", library]);
  const linkFlags = ["-dead_strip", "-reproducible", "-oso_prefix", `${dirname(prefix)}/`];
  const binary = link([object, library], { arch, flags: linkFlags, output: prefix });
  runTool("dsymutil", ["--flat", binary.slice(dirname(prefix).length + 1), "-o", `${prefix}.dwarf`], {
    cwd: dirname(prefix),
  });
  return { binary, object, library, dsym: `${prefix}.dwarf` };
}

const stepOf = (image) => (image.cpuFamily === "arm64" ? 4 : 1);
const codeSections = (image) => image.allSections.filter(({ isCode, name }) => isCode && /^(__|\.)text/.test(name));

export function everyCodeAddress(image) {
  const step = stepOf(image);
  return codeSections(image).flatMap(({ address, size }) =>
    Array.from({ length: size / step }, (_, index) => address + BigInt(index * step)),
  );
}

/** Seeded, from the largest code section. */
export function sampleCodeAddresses(image, count) {
  const [{ address, size }] = codeSections(image).sort((a, b) => b.size - a.size);
  const random = randomWords(size);
  const step = stepOf(image);
  return Array.from({ length: count }, () => address + BigInt((random() % Math.floor(size / step)) * step));
}

/** "file:line:column" for each frame, innermost first. LLVM gives one empty frame where it knows nothing. */
export const positionsOf = (frames) =>
  frames.map(({ file = "", line = 0, column = 0 }) => `${file}:${line}:${column}`).join(" < ") || ":0:0";

/** For each address, llvm-symbolizer's frames as `{name, file, line, column}`. */
export function judgeFrames(path, addresses, arch) {
  const args = [`--obj=${path}`, "--output-style=JSON", "--no-demangle", "--no-debuginfod"];
  const text = runTool("llvm-symbolizer", arch ? [...args, `--default-arch=${arch}`] : args, {
    input: addresses.map(hex).join("\n"),
  });
  const frameOf = ({ FunctionName, FileName, Line, Column }) => ({
    name: FunctionName,
    file: FileName,
    line: Line,
    column: Column,
  });
  return text
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line).Symbol.map(frameOf));
}

/** Each entry by llvm-dwarfdump, as `{offset, tag, attributes: [{name, form, text}]}`. */
export function judgeEntries(path, args = []) {
  const entries = [];
  for (const line of runTool("llvm-dwarfdump", ["--debug-info", "--show-form", ...args, path]).split("\n")) {
    const entry = /^(0x[\da-f]+): +(DW_TAG_\w+)/.exec(line);
    const attribute = entry ? null : /^ +(DW_AT_\w+) \[(\w+)\]\s+\((.*?)\)?$/.exec(line);
    if (entry) entries.push({ offset: Number(entry[1]), tag: entry[2], attributes: [] });
    if (attribute) entries.at(-1).attributes.push({ name: attribute[1], form: attribute[2], text: attribute[3] });
  }
  return entries;
}

/** What can be compared of one attribute, as [ours, theirs]. LLVM words the rest in its own way. */
function comparable({ name, form, value, meaning }, text) {
  const number = /^(?:indexed \(0x[\da-f]+\) \w+ = )?(0x[\da-f]+|-?\d+)(?:$|[ :])/.exec(text)?.[1];
  if (typeof value === "string") return /^[ -[\]-~]*$/.test(value) && !value.includes('"') ? [`"${value}"`, text] : [];
  if (/_file$/.test(name)) return meaning === undefined ? [] : [`"${meaning}"`, text];
  if (/^DW_(LANG|ATE)/.test(text)) return [meaning, text];
  if (text.startsWith("DW_OP")) return [meaning?.match(/DW_OP_\w+/g), text.match(/DW_OP_\w+/g)];
  if (typeof value === "boolean") return [value, text === "true" || Number(text) !== 0];
  if (value instanceof Uint8Array || !number || form === "DW_FORM_data16") return [];
  return [BigInt.asUintN(64, BigInt(value)), BigInt.asUintN(64, BigInt(number))];
}

/** Each of our entries beside the judge's, as [ours, theirs, offset]. */
export function* entryPairs(dwarf, judged) {
  const ours = [...dwarf.units()].flatMap(({ offset }) => [...dwarf.subtree(offset)]);
  for (let index = 0; index < Math.max(ours.length, judged.length); index++) {
    const pair = [ours[index], judged[index]];
    const values = pair[0]?.attributes.map((attribute, at) =>
      comparable(attribute, pair[1]?.attributes[at]?.text ?? ""),
    );
    const shape = (entry, side) =>
      entry && [
        entry.offset,
        entry.tag,
        ...entry.attributes.map(({ name, form }, at) => [name, form, values?.[at]?.[side]]),
      ];
    yield [...pair.map(shape), pair[1]?.offset];
  }
}
