// What Apple's own otool says of a slice, and ours in the same form: rows of text.
import { runTool } from "./tools.js";

const hex = (value) => BigInt.asUintN(64, BigInt(value)).toString(16);
const otool = (path, arch, ...flags) => runTool("apple-otool", ["-m", "-arch", arch, ...flags, path]);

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
