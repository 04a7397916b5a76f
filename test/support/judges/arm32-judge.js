// llvm-objdump's account of 32-bit ARM code: where each instruction starts, how long it is, and where a branch leads.
import { runTool } from "../tools.js";

const BRANCH = /^(b|bl|blx|cbn?z)(eq|ne|hs|lo|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)?(\.w)?$/;

/** By address. What it takes for data, or cannot decode, is left out. */
export function judgeARM32(path, { format, arch }) {
  const flags =
    format === "mach-o" ? ["--macho", `--arch=${arch}`, "--no-symbolic-operands", "--mattr=+neon,+vfp4"] : ["-z"];
  const judged = new Map();
  for (const line of runTool("llvm-objdump", ["-d", ...flags, path]).split("\n")) {
    const [, digits, bytes, mnemonic, rest] = /^ *([\da-f]+):\s([\da-f ]+)\t([a-z][\w.]*)\t?(.*)$/.exec(line) ?? [];
    if (!digits) continue;
    const [address, size] = [BigInt(`0x${digits}`), bytes.replaceAll(" ", "").length / 2];
    const target = BRANCH.test(mnemonic) ? /(?:^|, )(0x[\da-f]+)/.exec(rest)?.[1] : undefined;
    const load = /^v?ldr/.test(mnemonic) ? /^(\w+),.*\[pc(?:, #(\w+))?\]/.exec(rest) : null;
    const literal = load && {
      distance: BigInt(load[2] ?? 0),
      size: /^d|^ldrd/.test(load[1]) || mnemonic === "ldrd" ? 8 : 4,
    };
    judged.set(address, { size, mnemonic, target: target && BigInt(target), literal });
  }
  return judged;
}
