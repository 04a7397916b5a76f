// Capstone decodes 32-bit ARM. It is WebAssembly, and is loaded only for such code.
import { lazyPackage } from "../../support/packages.js";
import { wasm } from "../../support/wasm.js";

/** What we use of the package, which has no types. */
interface Capstone {
  readonly Capstone: new (architecture: number, mode: number) => Handle;
  readonly ARCH_ARM: number;
  readonly MODE_THUMB: number;
  readonly MODE_MCLASS: number;
  readonly MODE_V8: number;
  readonly MODE_BIG_ENDIAN: number;
}

interface Handle {
  disasm(bytes: Uint8Array, address: number): { size: number; mnemonic: string; op_str: string }[];
}

export interface RawInstruction {
  readonly size: number;
  readonly mnemonic: string;
  readonly operands: string;
}

export interface Processor {
  readonly isBigEndian: boolean;
  /** The M profile has system registers of its own. */
  readonly isMicrocontroller: boolean;
}

/** Decodes up to the first bytes that are no instruction. */
export type RawDecoder = (bytes: Uint8Array, address: number, isThumb: boolean) => RawInstruction[];

const loadPackage = lazyPackage<() => Promise<Capstone>>("@alexaltea/capstone-js", wasm);
let started: Promise<Capstone> | undefined;
/** By mode. They last as long as the process. */
const handles = new Map<number, Handle>();

function decodeIn(capstone: Capstone, mode: number, bytes: Uint8Array, address: number): RawInstruction[] {
  let handle = handles.get(mode);
  if (!handle) handles.set(mode, (handle = new capstone.Capstone(capstone.ARCH_ARM, mode)));
  try {
    return handle.disasm(bytes, address).map(({ size, mnemonic, op_str: operands }) => ({ size, mnemonic, operands }));
  } catch (error) {
    // It throws a string when the first bytes are no instruction.
    if (typeof error === "string") return [];
    throw error;
  }
}

export async function loadDecoder({ isBigEndian, isMicrocontroller }: Processor): Promise<RawDecoder> {
  const capstone = await (started ??= loadPackage()());
  const order = isBigEndian ? capstone.MODE_BIG_ENDIAN : 0;
  const thumb = capstone.MODE_THUMB | (isMicrocontroller ? capstone.MODE_MCLASS : 0);
  return (bytes, address, isThumb) => {
    const mode = order | (isThumb ? thumb : 0);
    const found = decodeIn(capstone, mode, bytes, address);
    // ARMv8 added some instructions and dropped others, so it is asked only about what ARMv7 lacks.
    return found.length > 0
      ? found
      : decodeIn(capstone, mode | capstone.MODE_V8, bytes.subarray(0, 4), address).slice(0, 1);
  };
}
