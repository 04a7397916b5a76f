// Typed reads of a target's memory. Both CPUs are little-endian, with 8-byte pointers.
import { MachScopeError } from "../support/errors.js";
import { asBuffer, hex, stringEnd } from "../support/text.js";
import type { TargetMemory } from "./target.js";

export const POINTER_SIZE = 8;
const MAX_STRING = 4096;
const STRING_CHUNK = 256;

export function badAccess(action: "read" | "write", address: bigint): MachScopeError {
  const message = `cannot ${action} memory at ${hex(address)}. "info images" shows what is loaded.`;
  return new MachScopeError("BAD_ACCESS", message, { value: address });
}

/** All the bytes, or BAD_ACCESS with the first address that cannot be read. */
export async function readExactly(memory: TargetMemory, address: bigint, length: number): Promise<Buffer> {
  const bytes = await memory.readMemory(address, length);
  if (bytes.length < length) throw badAccess("read", address + BigInt(bytes.length));
  return asBuffer(bytes);
}

/** Undefined where the memory cannot be read. */
export async function readPointer(memory: TargetMemory, address: bigint): Promise<bigint | undefined> {
  const bytes = await memory.readMemory(BigInt.asUintN(64, address), POINTER_SIZE);
  return bytes.length < POINTER_SIZE ? undefined : asBuffer(bytes).readBigUInt64LE();
}

/** Up to its NUL, the end of readable memory, or `MAX_STRING` bytes. */
export async function readCString(memory: TargetMemory, address: bigint): Promise<string> {
  let text = Buffer.alloc(0);
  while (text.length < MAX_STRING) {
    const chunk = await memory.readMemory(address + BigInt(text.length), STRING_CHUNK);
    text = Buffer.concat([text, chunk]);
    if (chunk.length < STRING_CHUNK || chunk.includes(0)) break;
  }
  return text.toString("utf8", 0, stringEnd(text, 0));
}

/** Copies onto `bytes`, which lie at `address`, whatever part of `patch` overlaps them. */
export function overlay(bytes: Uint8Array, address: bigint, patch: Uint8Array, patchAddress: bigint): void {
  const start = Number(patchAddress - address);
  if (start >= bytes.length || start + patch.length <= 0) return;
  bytes.set(patch.subarray(Math.max(0, -start), bytes.length - start), Math.max(0, start));
}
