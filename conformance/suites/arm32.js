// The 32-bit ARM code of the corpus against llvm-objdump.
import { MachOBinary, openDisassembler, StaticLibrary } from "../../dist/index.js";
import { judgeARM32 } from "../../test/support/judges/arm32-judge.js";
import { scratchFile } from "../../test/support/scratch.js";
import { machOFiles, shortName, slicesOf, staticLibraries } from "../corpus.js";

const isARM32 = (arch) => /^armv/.test(arch);

function* images() {
  for (const { path, arch, name } of slicesOf(machOFiles().filter((path) => !path.includes(".dSYM")))) {
    if (isARM32(arch)) yield [MachOBinary.open(path, { architecture: arch }), path, name];
  }
  for (const path of staticLibraries()) {
    for (const architecture of StaticLibrary.open(path).architectures.filter(isARM32)) {
      const library = StaticLibrary.open(path, { architecture });
      for (const member of library.members) {
        const name = `${shortName(path)}(${member.id})`;
        yield [library.openMember(member), scratchFile("member.o", library.readMemberData(member)), name];
      }
    }
  }
}

/** Each halfword that the judge's own listing loads relative to pc, as Thumb code would. */
function literalsIn(judged) {
  const literals = new Set();
  for (const [address, { literal }] of judged) {
    for (let at = 0; at < literal?.size; at += 2) literals.add(((address + 4n) & ~3n) + literal.distance + BigInt(at));
  }
  return literals;
}

export default async function suite(tally) {
  const bounds = tally("instructions with the same start and size");
  const targets = tally("branch targets");
  const calls = tally("calls that have a name");
  for (const [image, path, name] of images()) {
    const section = image.section("__text");
    if (!section?.size) continue;
    const judged = judgeARM32(path, image);
    const ours = new Map();
    for (const item of (await openDisassembler(image)).instructions(section)) ours.set(item.address, item);
    const literals = literalsIn(judged);
    const tables = [...ours.values()].flatMap(({ address, size, mnemonic, cases }) => {
      for (const target of cases ?? []) targets.compare(judged.has(target), true, `${name}: a case at ${target}`);
      const start = address + BigInt(size);
      return cases ? [[start, start + BigInt(cases.length * (mnemonic === "tbh" ? 2 : 1))]] : [];
    });
    for (const address of new Set([...ours.keys(), ...judged.keys()])) {
      const [item, theirs] = [ours.get(address), judged.get(address)];
      const where = () => `${name} 0x${address.toString(16)}`;
      if (item?.category === "data" && !theirs) continue;
      if (theirs && literals.has(address) && (!item || item.category === "data")) {
        bounds.excuse("literals that the file does not mark, which llvm-objdump decodes though it shows them loaded");
        continue;
      }
      if (theirs && tables.some(([start, end]) => address >= start && address < end)) {
        bounds.excuse("jump tables that the file does not mark, which llvm-objdump decodes");
        continue;
      }
      bounds.compare(item?.category === "data" ? "data" : item?.size, theirs?.size, where);
      if (item?.target ?? theirs?.target) targets.compare(item?.target, theirs?.target, where);
      if (item?.category === "call" && item.target) calls.compare(item.annotation !== undefined, true, where);
    }
  }
}
