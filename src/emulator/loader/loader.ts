// Does dyld's work and the kernel's: maps the image, fixes it up, and prepares its one thread.
import { damaged, MachScopeError } from "../../support/errors.js";
import { hex, quote } from "../../support/text.js";
import type { MachOBinary } from "../../macho/binary.js";
import { readInitializers } from "../../macho/contents/initializers.js";
import { isGuardSegment, type Segment } from "../../macho/file/segments.js";
import type { ImageDescription } from "../../process/target.js";
import { AddressSpace } from "../cpu/address-space.js";
import type { Cpu } from "../cpu/cpu.js";
import { Heap } from "../libsystem/heap.js";
import {
  EXECUTE,
  HEAP_START,
  IDLE_NAME,
  IMAGE_END,
  PAGE_SIZE,
  READ,
  roundUp,
  STACK_END,
  STACK_SIZE,
  WRITE,
} from "../cpu/layout.js";
import { LIBC, mapVariables, VARIABLES } from "../libsystem/libc.js";
import { Runtime, START } from "./runtime.js";

const MIN_HEAP_SIZE = 1 << 20;
/** Unicorn slows with each mapping, and aborts at about a thousand. */
const MAX_SEGMENTS = 128;
const MAX_ARGUMENT_BYTES = 1 << 20;
const LIBRARY_SLIDE = 0x1_0000_0000n;
const FILE_TYPES: readonly unknown[] = ["MH_EXECUTE", "MH_DYLIB", "MH_BUNDLE"];

export interface Process {
  readonly memory: AddressSpace;
  readonly heap: Heap;
  readonly runtime: Runtime;
  readonly image: ImageDescription;
  /** The one thread's copy of the thread-local variables. */
  readonly threadLocals: bigint;
  readonly warnings: readonly string[];
}

export function load(
  cpu: Cpu,
  binary: MachOBinary,
  args: readonly string[],
  options: { slide?: bigint; memoryLimit: number },
): Process {
  const { slide = binary.baseAddress === 0n ? LIBRARY_SLIDE : 0n, memoryLimit } = options;
  checkImage(binary);
  const memory = new AddressSpace(cpu);
  const checkRoom = (size: number): void => {
    const needed = memory.size + size + STACK_SIZE + MIN_HEAP_SIZE;
    if (needed <= memoryLimit) return;
    const message = `needs ${Math.ceil(needed / 2 ** 20)} MiB of memory to start, past the limit. Raise it with --max-memory.`;
    throw new MachScopeError("LIMIT_EXCEEDED", message, { value: needed });
  };
  const segments = binary.segments.filter((segment) => !isGuardSegment(segment) && segment.vmSize > 0);
  checkRoom(segments.reduce((sum, { vmSize }) => sum + vmSize, 0));
  mapSegments(binary, segments, slide, memory);

  const runtime = new Runtime();
  for (const name of [IDLE_NAME, ...LIBC.keys()]) runtime.slot(name);
  applyFixups(binary, slide, cpu, memory, runtime);
  runtime.mapInto(memory);
  cpu.setThreadPointer(mapVariables(memory));
  checkRoom(0);
  const stack = memory.map(STACK_END - BigInt(STACK_SIZE), STACK_SIZE, READ | WRITE);
  const heapSize = Math.floor((memoryLimit - memory.size) / PAGE_SIZE) * PAGE_SIZE;
  memory.map(HEAP_START, heapSize, READ | WRITE);
  const heap = new Heap(heapSize);
  const threadLocals = copyThreadLocals(binary, slide, memory, heap);

  const entry = binary.entryPoint === undefined ? undefined : BigInt.asUintN(64, binary.entryPoint + slide);
  const start = pushArguments(stack, [binary.path ?? "", ...args]);
  cpu.setRegisters({ ...start, lr: START + 4n, pc: entry ?? runtime.slot(IDLE_NAME) });
  const loadAddress = BigInt.asUintN(64, binary.headerAddress + slide);
  const image = { path: binary.path, loadAddress, slide: loadAddress - binary.headerAddress, isMain: true };
  return { memory, heap, runtime, image, threadLocals, warnings: warningsOf(binary) };
}

function checkImage(binary: MachOBinary): void {
  const { arch, cpuFamily, is64Bit, littleEndian, header } = binary;
  if (cpuFamily !== "arm64" || !is64Bit || !littleEndian) {
    throw new MachScopeError("UNSUPPORTED_ARCHITECTURE", `is ${arch}, and only arm64 and arm64e can be emulated.`);
  }
  if (!FILE_TYPES.includes(header.fileType)) {
    const message = `is of type ${header.fileType}, and only an executable, dylib or bundle can be emulated.`;
    throw new MachScopeError("UNSUPPORTED_FORMAT", message);
  }
}

function mapSegments(binary: MachOBinary, segments: Segment[], slide: bigint, memory: AddressSpace): void {
  if (segments.length > MAX_SEGMENTS) {
    throw new MachScopeError(
      "LIMIT_EXCEEDED",
      `has ${segments.length} segments; at most ${MAX_SEGMENTS} can be emulated.`,
    );
  }
  if (slide % BigInt(PAGE_SIZE) !== 0n) {
    throw new MachScopeError("INVALID_ARGUMENT", `the slide must be a multiple of ${hex(PAGE_SIZE)}.`, {
      value: slide,
    });
  }
  let end = 0n;
  for (const segment of segments.sort((a, b) => Number(a.vmAddress - b.vmAddress))) {
    const { name, vmAddress, vmSize, protection, flagNames } = segment;
    const start = BigInt.asUintN(64, vmAddress + slide);
    // A library cut from the shared cache has segments that start inside a page.
    const lead = Number(start % BigInt(PAGE_SIZE));
    const [page, size] = [start - BigInt(lead), roundUp(lead + vmSize, PAGE_SIZE)];
    if (page + BigInt(size) > IMAGE_END) {
      const message = `segment ${quote(name)} would lie at ${hex(start)}. Choose a --slide that ends it below ${hex(IMAGE_END)}.`;
      throw new MachScopeError("INVALID_ARGUMENT", message, { value: start });
    }
    if (page < end) throw damaged(`segment ${quote(name)}`, "shares a page with another, so it cannot be mapped.");
    const isWritable = protection[1] === "w" && !flagNames.includes("SG_READ_ONLY");
    const access =
      (protection[0] === "r" ? READ : 0) | (isWritable ? WRITE : 0) | (protection[2] === "x" ? EXECUTE : 0);
    memory.map(page, size, access).set(binary.readSegmentData(segment).subarray(0, vmSize), lead);
    end = page + BigInt(size);
  }
}

/** Lazy binds are made at once. A symbol that the image does not define is the runtime's, weak or not. */
function applyFixups(binary: MachOBinary, slide: bigint, cpu: Cpu, memory: AddressSpace, runtime: Runtime): void {
  const word = new BigUint64Array(1);
  const bytes = new Uint8Array(word.buffer);
  for (const fixup of binary.fixups) {
    if (fixup.type !== "pointer") continue;
    const slot = BigInt.asUintN(64, fixup.address + slide);
    if (fixup.target !== undefined) word[0] = fixup.target + slide;
    else if (fixup.kind === "bind")
      word[0] = (VARIABLES.get(fixup.symbol) ?? runtime.slot(fixup.symbol)) + fixup.addend;
    if (fixup.auth) word[0] = cpu.sign(word[0], slot, fixup.auth);
    memory.poke(slot, bytes);
  }
}

function copyThreadLocals(binary: MachOBinary, slide: bigint, memory: AddressSpace, heap: Heap): bigint {
  const sections = binary.allSections.filter(({ type }) => /^S_THREAD_LOCAL_(REGULAR|ZEROFILL)$/.test(type));
  const [first, last] = [sections.at(0), sections.at(-1)];
  if (!first || !last) return 0n;
  const size = Math.max(0, Number(last.address - first.address) + last.size);
  const copy = heap.allocate(size, PAGE_SIZE);
  if (copy === 0n) throw new MachScopeError("LIMIT_EXCEEDED", "its thread-local variables pass the memory limit.");
  memory.poke(copy, memory.peek(BigInt.asUintN(64, first.address + slide), size));
  return copy;
}

/** As the kernel leaves them: argc at sp, then argv, and empty lists for envp and apple. main also has them in x0 to x3. */
function pushArguments(stack: Buffer, args: readonly string[]): Record<string, bigint> {
  const size = args.reduce((sum, text) => sum + Buffer.byteLength(text) + 9, 0);
  if (size > MAX_ARGUMENT_BYTES) {
    throw new MachScopeError("INVALID_ARGUMENT", `the arguments take more than ${MAX_ARGUMENT_BYTES} bytes.`);
  }
  const addressOf = (offset: number): bigint => STACK_END - BigInt(stack.length - offset);
  const top = stack.length - roundUp(size + 4 * 8, 16);
  let next = top + (args.length + 4) * 8;
  stack.writeUInt32LE(args.length, top);
  for (const [index, text] of args.entries()) {
    stack.writeBigUInt64LE(addressOf(next), top + 8 + index * 8);
    next += stack.write(text, next) + 1;
  }
  const [sp, environment] = [addressOf(top), addressOf(top + (args.length + 2) * 8)];
  return { sp, x0: BigInt(args.length), x1: sp + 8n, x2: environment, x3: environment + 8n };
}

function warningsOf(binary: MachOBinary): string[] {
  const count = readInitializers(binary).filter(({ kind }) => kind === "initializer").length;
  return [
    count > 0 &&
      `the image's initializers (${count}) have not run. "parse --initializers" lists them, and "call" runs one.`,
    binary.encryptedRanges.length > 0 && "the image is encrypted, so its code will not run as it should.",
    ...binary.warnings.map(({ message }) => message),
  ].filter((warning) => warning !== false);
}
