// What Apple's own otool and nm say of a slice, and ours in the same form: rows of text.
import { parseHeaders, parseSymbols } from "./load-command-judge.js";
import { runTool } from "../tools.js";

const N_REF_TO_WEAK = 0x80;
const hex = (value) => BigInt.asUintN(64, BigInt(value)).toString(16);
const otool = (path, arch, ...flags) => runTool("apple-otool", ["-m", "-arch", arch, ...flags, path]);
const nm = (path, arch, ...flags) => runTool("apple-nm", ["-p", "-arch", arch, ...flags, path]);

export const judgeHeaders = (path, arch) => parseHeaders(otool(path, arch, "-h", "-l"));
export const judgeSymbols = (path, arch) => parseSymbols(nm(path, arch, "-a", "-x"));

/** What each symbol that is no stab means: its section or kind, whether it is weak, and who can see it. */
export function judgeMeanings(path, arch) {
  const row =
    /^[0-9a-f ]+ \((\S+?)\)(?: \(alignment \S+\))? (?:\[.*?\] )?(.*?external)( \(was a private external\))?/gm;
  return Array.from(
    nm(path, arch, "-m")
      .replace(/ \[lazy bound\]/g, "")
      .matchAll(row),
    ([, place, scope, was]) => {
      return `${place} ${scope}${was ?? ""}`;
    },
  );
}

export function ourMeanings({ symbolTable }) {
  const symbols = Array.from(symbolTable).filter(({ kind }) => kind !== "stab");
  return symbols.map(({ kind, section, isWeak, isExternal, isPrivateExternal, nDesc }) => {
    // nm also calls a reference weak when its definition is, though it must be bound all the same.
    const isToWeak = kind === "undefined" && nDesc & N_REF_TO_WEAK;
    const outside = `${isWeak || isToWeak ? "weak " : ""}${isPrivateExternal ? "private " : ""}external`;
    const inside = `non-external${isPrivateExternal ? " (was a private external)" : ""}`;
    return `${section ?? kind} ${isExternal ? outside : inside}`;
  });
}

export function judgeLibraries(path, arch) {
  return Array.from(otool(path, arch, "-L").matchAll(/^\t(.*)$/gm), ([, row]) => row);
}

export function ourLibraries(binary) {
  return [...binary.commands("LC_ID_DYLIB"), ...binary.dylibDependencies].map((library) => {
    const { name, compatibilityVersion, currentVersion, isWeak, isReexported, isUpward } = library;
    const marks = [isWeak && "weak", isReexported && "reexport", isUpward && "upward"].filter(Boolean);
    const versions = [`compatibility version ${compatibilityVersion}`, `current version ${currentVersion}`];
    return `${name} (${[...versions, ...marks].join(", ")})`;
  });
}

export function judgeIndirectSymbols(path, arch) {
  const rows = otool(path, arch, "-I", "-v").matchAll(/^(0x\w+) +(?:\d+ (.*)|LOCAL.*|ABSOLUTE.*)$/gm);
  return Array.from(rows, ([, address, name]) => `${hex(address)} ${name}`);
}

export const ourIndirectSymbols = ({ indirectSymbols }) =>
  indirectSymbols.map(({ address, name }) => `${hex(address)} ${name}`);

export function judgeDataInCode(path, arch) {
  const rows = otool(path, arch, "-G").matchAll(/^(0x\w+) +(\d+) /gm);
  return Array.from(rows, ([, offset, size]) => `${hex(offset)} ${size}`);
}

export const ourDataInCode = ({ dataInCode, headerAddress }) =>
  dataInCode.map(({ address, size }) => `${hex(address - headerAddress)} ${size}`);

const CHAINED_ROW =
  /^\S+ +\S+ +(0x\w+) +0x\w+ +(?:bind +|(rebase) +)(?:(0x\w+) (true|false) +([ID][AB]) +)?(0x\w+)(?: +\S+ +(.*?)(?: \(weak import\))?)? *$/gm;

/** Each link of the fixup chains. */
export function judgeChains(path, arch) {
  return Array.from(otool(path, arch, "-dyld_info").matchAll(CHAINED_ROW), (match) => {
    const [, address, isRebase, diversity, hasAddress, key, number, symbol] = match;
    const signing = key ? ` ${key} ${hex(diversity)} ${hasAddress}` : "";
    return `${hex(address)} ${isRebase ? "" : `${symbol}+`}${hex(number)}${signing}`;
  });
}

/** otool gives the target of a signed pointer as it is stored: from the header. */
export function ourChains({ fixups, headerAddress }) {
  return Array.from(fixups, ({ address, kind, target, symbol, addend, auth: signed }) => {
    const signing = signed ? ` ${signed.key} ${hex(signed.diversity)} ${signed.addressDiversity}` : "";
    const value = kind === "bind" ? `${symbol}+${hex(addend)}` : hex(signed ? target - headerAddress : target);
    return `${hex(address)} ${value}${signing}`;
  });
}
