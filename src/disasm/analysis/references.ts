// Finds who reaches a target, directly or through a GOT slot, a stub, a selector reference or a CFString.
import { MachScopeError } from "../../support/errors.js";
import type { ImageSection } from "../../binary/image/image.js";
import { didYouMean } from "../../support/suggest.js";
import { quote } from "../../support/text.js";
import { findFunction, spellingsOf } from "./find-function.js";
import type { FunctionInfo, FunctionMap } from "./functions.js";
import { cfStringAt } from "./names/literals.js";
import { Reach } from "../engine/reach.js";
import type { ReachVisitor } from "./flow/flow.js";
import type { Region } from "./regions.js";
import { relocatedNames } from "./names/relocated-names.js";

export interface Reference {
  /** Of the instruction, or of the pointer in data. */
  readonly address: bigint;
  /** "address" puts the target's address in a register; "pointer" is one stored in data; "relocation" is in an object. */
  readonly kind: "call" | "jump" | "address" | "load" | "store" | "pointer" | "relocation";
  /** As in "__TEXT,__text". */
  readonly section: string;
  /** The function that holds the instruction. */
  readonly function?: FunctionInfo;
}

type CodeScanner = (section: ImageSection, visit: ReachVisitor) => void;

/** All that stands for one target: offsets from the base address, and symbol names. */
interface Target {
  readonly offsets: Set<number>;
  readonly names: Set<string>;
}

const KINDS: Readonly<Partial<Record<Reach, Reference["kind"]>>> = {
  [Reach.Call]: "call",
  [Reach.Jump]: "jump",
  [Reach.Address]: "address",
  [Reach.Load]: "load",
  [Reach.Store]: "store",
};

function addStrings({ image, regions }: FunctionMap, text: string, offsets: Set<number>): void {
  const wanted = Buffer.from(`${text}\0`);
  for (const region of regions.all) {
    if (region.kind === "cfstrings") {
      const size = image.is64Bit ? 32 : 16;
      const end = region.start + regions.bytesOf(region).length;
      for (let offset = region.start; offset < end; offset += size)
        if (cfStringAt(image, regions, offset) === text) offsets.add(offset);
    } else if (region.kind === "strings" || region.section.name === ".rodata") {
      const bytes = regions.bytesOf(region);
      // ELF linkers let a string share the end of a longer one.
      for (let at = bytes.indexOf(wanted); at >= 0; at = bytes.indexOf(wanted, at + 1)) {
        if (at === 0 || bytes[at - 1] === 0 || image.format === "elf") offsets.add(region.start + at);
      }
    }
  }
}

function* allStrings({ regions }: FunctionMap): Generator<string> {
  for (const region of regions.all)
    if (region.kind === "strings") yield* regions.bytesOf(region).toString().split("\0");
}

function resolve(functions: FunctionMap, name: string): Target {
  const { image } = functions;
  const target: Target = { offsets: new Set(), names: new Set() };
  const literal = /^@?"(.*)"$/s.exec(name)?.[1] ?? /^@selector\((.*)\)$/.exec(name)?.[1];
  for (const spelling of literal === undefined ? [...spellingsOf(name), `_OBJC_CLASS_$_${name}`] : []) {
    const symbol = image.warningLog.attempt(() => image.symbol(spelling));
    if (symbol) target.names.add(spelling);
    if (symbol?.isDefined) target.offsets.add(functions.offsetOf(symbol.address));
    if (symbol) break;
  }
  if (target.names.size === 0 && name !== "") addStrings(functions, literal ?? name, target.offsets);
  if (target.names.size + target.offsets.size > 0) return target;
  try {
    const found = findFunction(functions, name, true);
    return { offsets: new Set([functions.offsetOf(found.address)]), names: new Set([found.name]) };
  } catch (error) {
    if (!(error instanceof MachScopeError) || error.code !== "SYMBOL_NOT_FOUND") throw error;
    const near = / Did you mean.*/.exec(error.message)?.[0] ?? didYouMean(literal ?? name, allStrings(functions));
    const hint = near || ' "parse --symbols --strings" shows what there is.';
    throw new MachScopeError("SYMBOL_NOT_FOUND", `no symbol, string or selector ${quote(name)}.${hint}`, {
      value: name,
    });
  }
}

function referenceAt(functions: FunctionMap, offset: number, kind: Reference["kind"]): Reference {
  const { segmentName, name } = (functions.regions.at(offset) as Region).section;
  return { address: functions.addressOf(offset), kind, section: segmentName ? `${segmentName},${name}` : name };
}

/** A pointer in a slot that code loads becomes part of the target. Any other is a reference itself. */
function followPointers(functions: FunctionMap, target: Target): Reference[] {
  const { image, regions } = functions;
  const size = image.is64Bit ? 8 : 4;
  const addresses = new Set(Array.from(target.offsets, (offset) => functions.addressOf(offset)));
  const found: Reference[] = [];
  for (const region of regions.all) {
    const segment = image.segments.find(
      ({ vmAddress, vmSize }) => region.section.address >= vmAddress && region.section.address - vmAddress < vmSize,
    );
    if (
      region.section.isCode ||
      region.kind === "strings" ||
      region.kind === "cfstrings" ||
      !segment?.protection.includes("w")
    )
      continue;
    const end = region.start + regions.bytesOf(region).length;
    for (let slot = region.start; slot + size <= end; slot += size) {
      const pointer = image.pointerAt(functions.addressOf(slot));
      // Mach-O images slide, so there a value with no fixup is a number.
      if (!pointer || (pointer.kind === "plain" && (image.format === "mach-o" || pointer.target === 0n))) continue;
      if (!(pointer.kind === "bind" && target.names.has(pointer.symbol)) && !addresses.has(pointer.target ?? -1n))
        continue;
      if (region.kind === "data") found.push(referenceAt(functions, slot, "pointer"));
      else target.offsets.add(slot);
    }
  }
  return found;
}

export function findReferences(functions: FunctionMap, wanted: string | bigint, scan: CodeScanner): Reference[] {
  const { image, regions } = functions;
  const target: Target =
    typeof wanted === "string"
      ? resolve(functions, wanted)
      : { offsets: new Set([functions.offsetOf(wanted)]), names: new Set() };
  const { offsets, names } = target;
  const found = image.warningLog.attempt(() => followPointers(functions, target)) ?? [];
  for (const stub of image.warningLog.attempt(() => image.stubs) ?? [])
    if (names.has(stub.name)) offsets.add(functions.offsetOf(stub.address));
  for (const [offset, { name }] of relocatedNames(functions))
    if (names.has(name)) found.push(referenceAt(functions, offset, "relocation"));
  const code = regions.all.filter(({ section }) => section.isCode && section.hasFileData);
  for (const { section } of code.filter(({ kind }) => kind === "stubs")) {
    scan(section, (from, to) => {
      const stub = offsets.has(to) ? functions.indexAt(from) : -1;
      if (stub >= 0) offsets.add(functions.starts[stub]);
    });
  }
  for (const { section } of code.filter(({ kind, section }) => kind === "code" && section.name !== "__stub_helper")) {
    scan(section, (from, to, reach) => {
      if (offsets.has(to))
        found.push(referenceAt(functions, from, KINDS[reach] ?? (reach === Reach.ThroughPointer ? "call" : "load")));
    });
  }
  return found.sort((a, b) => Number(a.address - b.address));
}
