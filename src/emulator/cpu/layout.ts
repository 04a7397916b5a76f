// Where things lie in the emulated process. The program's image is below all of these.

export const PAGE_SIZE = 0x1000;
/** The size of a page as the program is told it. */
export const DARWIN_PAGE_SIZE = 0x4000;
export const ADDRESS_BITS = 47;
export const IMAGE_END = 0x70_0000_0000n;
/** One page of instructions that the emulator runs for itself. */
export const SERVICE_PAGE = IMAGE_END;
export const RUNTIME_START = 0x70_1000_0000n;
/** The variables of the C library, and the strings that it keeps. */
export const STATICS_START = 0x70_2000_0000n;
export const STATICS_SIZE = 256 << 10;
export const STACK_END = 0x71_0000_0000n;
export const STACK_SIZE = 8 << 20;
export const HEAP_START = 0x72_0000_0000n;
export const DEFAULT_MEMORY_LIMIT = 1 << 30;
export const MAX_MEMORY_LIMIT = 2 ** 31;

export const READ = 1;
export const WRITE = 2;
export const EXECUTE = 4;

export const THREAD = 1;
export const ARGUMENT_REGISTERS = 8;

export const roundUp = (size: number, alignment: number): number => Math.ceil(size / alignment) * alignment;
export const isSystemCall = (word: number): boolean => (word & 0xffe0_001f) >>> 0 === 0xd400_0001;
export const isInRuntime = (address: bigint): boolean => address >= RUNTIME_START && address < STACK_END;

/** The runtime's function where an image with no entry point waits. */
export const IDLE_NAME = "no_entry_point";
