// The one answer to "what does the pointer at this address mean?", for opcodes, chains and relocations.
import type { Pointer } from "../../binary/image/pointer.js";
import type { FileWithFixups } from "./fixups/fixups.js";
import { readRelocations, type Relocation } from "./relocations/table.js";
import type { Fixup } from "./fixups/fixups.js";
import { mapSegments } from "../file/segment-map.js";

function pointerOfFixup(fixup: Fixup): Pointer {
  const pointer: Pointer =
    fixup.kind === "rebase"
      ? { kind: "rebase", target: fixup.target }
      : { kind: "bind", symbol: fixup.symbol, library: fixup.library, addend: fixup.addend };
  if (fixup.kind === "bind" && fixup.target !== undefined) Object.assign(pointer, { target: fixup.target });
  return fixup.auth ? Object.assign(pointer, { auth: fixup.auth }) : pointer;
}

/** As the pointer would be if the object were linked where it lies. */
function pointerOfRelocation({ symbol, target, addend, minus, auth, type }: Relocation): Pointer | undefined {
  if (!/_(UNSIGNED|VANILLA|AUTHENTICATED_POINTER|SUBTRACTOR|SECTDIFF)$/.test(type)) return undefined;
  if (minus) {
    if (target === undefined || minus.address === undefined) return undefined;
    return { kind: "plain", target: BigInt.asUintN(type.endsWith("SECTDIFF") ? 32 : 64, target - minus.address) };
  }
  if (target !== undefined) return { kind: "rebase", target, ...(auth && { auth }) };
  return symbol === undefined ? undefined : { kind: "bind", symbol, library: undefined, addend, ...(auth && { auth }) };
}

/** In a 32-bit object file, these slots have an indirect symbol in place of a relocation. */
function symbolPointers(binary: FileWithFixups): Map<bigint, Pointer> {
  const pointers = new Map<bigint, Pointer>();
  for (const { kind, address, symbolIndex } of binary.warningLog.attempt(() => binary.indirectSymbols) ?? []) {
    const symbol = kind === "pointer" ? binary.symbolTable.at(symbolIndex ?? -1) : undefined;
    if (symbol?.isDefined) pointers.set(address, { kind: "rebase", target: symbol.address });
    else if (symbol) pointers.set(address, { kind: "bind", symbol: symbol.name, library: undefined, addend: 0n });
  }
  return pointers;
}

function resolverOf(binary: FileWithFixups): (address: bigint) => Pointer | undefined {
  const { inCache } = binary;
  if (inCache) return (address) => binary.warningLog.attempt(() => inCache.pointerAt(address));
  const segments = binary.table(mapSegments);
  const size = binary.is64Bit ? 8 : 4;
  const stored = (address: bigint, offset: number): Pointer | undefined => {
    const segment = segments.holding(offset, size);
    if (segment) return { kind: "plain", target: segment.word(offset - segment.start, size) };
    // What is mapped but not in the file is zero-filled.
    const mapped = binary.segmentAt(address);
    const start = mapped ? Number(address - mapped.vmAddress) : 0;
    if (!mapped || mapped.protection === "---" || start + size > mapped.vmSize) return undefined;
    const isLeftOut = binary.header.fileType === "MH_DSYM" || binary.header.fileType === "MH_CORE";
    return start >= mapped.fileSize && !isLeftOut ? { kind: "plain", target: 0n } : undefined;
  };
  if (binary.header.fileType === "MH_OBJECT") {
    const relocations = readRelocations(binary);
    const slots = symbolPointers(binary);
    return (address) => {
      const relocation = relocations.find(address);
      const pointer = relocation?.size === size && !relocation.isPCRelative && pointerOfRelocation(relocation);
      return pointer || (slots.get(address) ?? stored(address, Number(address - binary.baseAddress)));
    };
  }
  const { fixups } = binary;
  return (address) => {
    const fixup = fixups.find(address);
    if (fixup?.type === "pointer") return pointerOfFixup(fixup);
    const offset = Number(address - binary.baseAddress);
    return fixups.nonPointerAt(offset) ?? stored(address, offset);
  };
}

/** Undefined when the address is not mapped, or the file leaves its bytes out. Damaged tables warn, and never throw. */
export function pointerAt(binary: FileWithFixups, address: bigint): Pointer | undefined {
  return binary.table(resolverOf)(address);
}
