// PE does not list the thunks that jump to imports. Each jumps through a slot of the import address table.
import type { Stub } from "../binary/image/image.js";
import { adrpTarget } from "../binary/code-fields/arm64.js";
import { importsBySlot } from "./imports.js";
import { codeOf, type PEFile } from "./pe-file.js";

const X86_JUMP = Buffer.from([0xff, 0x25]);
const X86_THUNK_SIZE = 6;
/** int3 and nop. After anything else, the jump most likely ends a function and is no thunk. */
const X86_PADDING = [0xcc, 0x90];
const ARM64_THUNK_SIZE = 12;
const BR_X16 = 0xd61f0200;

interface Jump {
  readonly offset: number;
  readonly size: number;
  readonly slot: bigint;
}

function* x86Jumps(code: Buffer, address: bigint, is64Bit: boolean): Generator<Jump> {
  let lastEnd = 0;
  for (
    let at = code.indexOf(X86_JUMP);
    at >= 0 && at + X86_THUNK_SIZE <= code.length;
    at = code.indexOf(X86_JUMP, at + 1)
  ) {
    const isAlone = at === lastEnd || X86_PADDING.includes(code[at - 1]);
    // Thunks lie in rows, so the next one vouches for the first.
    const isInRow = code[at + 6] === 0xff && code[at + 7] === 0x25;
    if (!isAlone && !isInRow) continue;
    lastEnd = at + X86_THUNK_SIZE;
    const slot = is64Bit ? address + BigInt(lastEnd + code.readInt32LE(at + 2)) : BigInt(code.readUInt32LE(at + 2));
    yield { offset: at, size: X86_THUNK_SIZE, slot };
  }
}

/** adrp x16, ldr x16 from x16, br x16. */
function* arm64Jumps(code: Buffer, address: bigint): Generator<Jump> {
  for (let offset = 0; offset + ARM64_THUNK_SIZE <= code.length; offset += 4) {
    if (code.readUInt32LE(offset + 8) !== BR_X16) continue;
    const [adrp, ldr] = [code.readUInt32LE(offset), code.readUInt32LE(offset + 4)];
    if ((adrp & 0x9f00001f) >>> 0 !== 0x90000010 || (ldr & 0xffc003ff) >>> 0 !== 0xf9400210) continue;
    const slot = adrpTarget(adrp, address + BigInt(offset)) + BigInt(((ldr >>> 10) & 0xfff) * 8);
    yield { offset, size: ARM64_THUNK_SIZE, slot };
  }
}

export function readStubs(file: PEFile): Stub[] {
  const { cpuFamily, baseAddress, is64Bit } = file;
  const imports = file.table(importsBySlot);
  const stubs: Stub[] = [];
  if (imports.size === 0 || cpuFamily === "arm" || cpuFamily === "other") return stubs;
  for (const { rva, bytes } of codeOf(file)) {
    const address = baseAddress + BigInt(rva);
    for (const { offset, size, slot } of cpuFamily === "arm64"
      ? arm64Jumps(bytes, address)
      : x86Jumps(bytes, address, is64Bit)) {
      const name = imports.get(slot)?.name;
      if (name !== undefined) stubs.push({ name, address: address + BigInt(offset), size });
    }
  }
  return stubs.sort((a, b) => Number(a.address - b.address));
}
