// Finds a thread's copy of a thread-local variable on Linux.
import type { Target } from "../../process/target.js";
import type { LoadedImages } from "../images/loaded-images.js";
import type { LoadedProgram } from "../images/module-source.js";

const ARM64_CONTROL_BLOCK = 16n;

const alignedUp = (size: bigint, alignment: bigint): bigint =>
  alignment > 1n ? ((size + alignment - 1n) / alignment) * alignment : size;

/** Undefined except in an ELF program itself, whose block has a fixed place beside the thread pointer. */
export async function threadLocalAddress(
  { target, images }: { readonly target: Target; readonly images: LoadedImages },
  thread: number,
  { binary }: LoadedProgram,
  offset: bigint,
): Promise<bigint | undefined> {
  const [main] = await images.chosen(({ isMain = false }) => isMain);
  const block =
    binary.format === "elf" && binary === main?.binary
      ? binary.programHeaders.find(({ type }) => type === "PT_TLS")
      : undefined;
  const pointer = block && (await target.threadPointer?.(thread));
  if (!block || !pointer) return undefined;
  const alignment = BigInt(block.alignment);
  return (
    offset +
    pointer +
    (target.cpu === "arm64" ? alignedUp(ARM64_CONTROL_BLOCK, alignment) : -alignedUp(BigInt(block.vmSize), alignment))
  );
}
