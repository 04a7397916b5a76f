// Finds a function by any name that a user may have for it.
import { MachScopeError } from "../../support/errors.js";
import { didYouMean } from "../../support/suggest.js";
import { hex, quote } from "../../support/text.js";
import { demangle } from "../../demangle/demangle.js";
import { ENTRY_NAME, type FunctionInfo, type FunctionMap } from "./functions.js";

const MOST_CANDIDATES = 12;

/** A symbol as it was typed, and with or without the underscore that Mach-O puts before C names. */
export function spellingsOf(name: string): string[] {
  return [name, `_${name}`, ...(name.startsWith("_") ? [name.slice(1)] : [])];
}

function startingAt(functions: FunctionMap, offset: number | undefined): FunctionInfo | undefined {
  const index = offset === undefined ? -1 : functions.indexAt(offset);
  return index >= 0 && functions.starts[index] === offset ? functions.info(index) : undefined;
}

/** 2 when `text` is the name, 1 when the name is its end but for parameters and type, as "A::f" is of "n::A::f(int)". */
function closeness(text: string, name: string): number {
  if (text === name) return 2;
  if (/^[-+]\[/.test(name)) return text.replace(/\(.*?\)/, "") === name ? 1 : 0;
  for (let at = text.indexOf(name); at >= 0; at = text.indexOf(name, at + 1)) {
    const before = text.slice(0, at);
    const isOutermost = before.split(/[(<]/).length === before.split(/[)>]/).length;
    // A part that the compiler split off, such as "f(int) (.cold.1)", is not the function.
    const isWhole =
      !/ \(\.[\w.]+\)$/.test(text) &&
      /(^|::|[. ])$/.test(before) &&
      /^($|\(|<.*>\(|\[abi:| : | ->| const| async| throws)/.test(text.slice(at + name.length));
    if (isWhole && isOutermost) return 1;
  }
  return 0;
}

/** The best matches among names that are no symbol as typed: demangled ones, and those from metadata. */
function matching(functions: FunctionMap, name: string, allNames: string[], withImports: boolean): number[] {
  const byCloseness: number[][] = [[], [], []];
  for (let index = 0; index < functions.starts.length; index++) {
    if (!withImports && functions.isImportStub(index)) continue;
    const raw = functions.ownName(index) ?? functions.name(index);
    const text = demangle(raw);
    allNames.push(text);
    const score = spellingsOf(name).includes(raw)
      ? 2
      : closeness(text, name) || (text === raw ? 0 : closeness(demangle(raw, { simplified: true }), name));
    if (score > 0) byCloseness[score].push(index);
  }
  return byCloseness[2].length > 0 ? byCloseness[2] : byCloseness[1];
}

/** Demangled names cut to the form of `name`: no parameters, and as many of their last components. */
function* shortNames(names: readonly string[], name: string): Generator<string> {
  const separator = name.includes("::") ? "::" : ".";
  const count = name.split(separator).length;
  for (const text of names) {
    const end = text.indexOf("(");
    if (end > 0)
      yield text
        .slice(0, end)
        .split(count > 1 ? separator : /::|\./)
        .slice(-count)
        .join(separator);
  }
}

function ambiguous(name: string, candidates: readonly FunctionInfo[]): MachScopeError {
  const shown = candidates
    .slice(0, MOST_CANDIDATES)
    .map((info) => `${demangle(info.name)} (sub_${info.address.toString(16)})`);
  const rest = candidates.length > shown.length ? `; and ${candidates.length - shown.length} more` : "";
  const message = `${quote(name)} names ${candidates.length} functions. Give one in full, or as sub_ADDR: ${shown.join("; ")}${rest}.`;
  return new MachScopeError("AMBIGUOUS_SYMBOL", message, { value: name });
}

function holding(functions: FunctionMap, address: bigint): FunctionInfo {
  const index = functions.indexAt(functions.offsetOf(address));
  if (index >= 0) return functions.info(index);
  const section = functions.image.sectionAt(address);
  const place = section ? `It lies in ${quote(section.name)}.` : "No section holds it either.";
  throw new MachScopeError("SYMBOL_NOT_FOUND", `no function holds ${hex(address)}. ${place}`, { value: hex(address) });
}

/** By symbol, "sub_ADDR", an address within it, demangled name or Objective-C method. With no such symbol, "_main" is the entry point. */
export function findFunction(functions: FunctionMap, name: string, withImports = false): FunctionInfo {
  const { image } = functions;
  const spellings = spellingsOf(name);
  const labelled = functions.labels.offsetsByName.get(name);
  if (labelled !== undefined) return holding(functions, functions.addressOf(labelled));
  let other: string | undefined;
  for (const spelling of spellings) {
    const symbol = image.warningLog.attempt(() => image.symbol(spelling));
    const found = symbol?.isDefined ? startingAt(functions, functions.offsetOf(symbol.address)) : undefined;
    if (found)
      return functions.labels.names.has(functions.offsetOf(found.address)) ? found : { ...found, name: spelling };
    if (symbol) other ??= `${quote(spelling)} is ${symbol.isDefined ? `data, at ${hex(symbol.address)}` : "imported"}`;
  }
  const inGo = (functions.go?.indexesOf(name) ?? []).flatMap(
    (index) => startingAt(functions, functions.go?.starts[index]) ?? [],
  );
  if (inGo.length > 1) throw ambiguous(name, inGo);
  if (inGo.length === 1) return inGo[0];
  if (/^0x[0-9a-f]+$/i.test(name)) return holding(functions, BigInt(name));
  const address = /^sub_(?:0x)?([0-9a-f]+)$/i.exec(name)?.[1];
  const entry = spellings.includes(ENTRY_NAME) ? functions.entryOffset : undefined;
  const found = startingAt(functions, address ? functions.offsetOf(BigInt(`0x${address}`)) : entry);
  if (found) return found;
  const allNames = [...functions.labels.offsetsByName.keys()];
  const candidates =
    other || name === "" ? [] : matching(functions, name, allNames, withImports).map((index) => functions.info(index));
  if (candidates.length === 1) return candidates[0];
  if (candidates.length > 1) throw ambiguous(name, candidates);
  const hint = other
    ? ` ${other}.`
    : didYouMean(name, allNames) ||
      didYouMean(name, shortNames(allNames, name)) ||
      ' "disasm --list-functions" shows what there is.';
  throw new MachScopeError("SYMBOL_NOT_FOUND", `no function ${quote(name)}.${hint}`, { value: name });
}
