// What the engine knows of an instruction, in terms that hold for every CPU, and what it finds out about one.

export const enum Role {
  Other,
  /** Nothing runs after it: a return, a trap, or bytes that are no instruction. */
  Stop,
  Jump,
  ConditionalJump,
  IndirectJump,
  Call,
  IndirectCall,
  SystemCall,
  /** adrp. Its amount counts pages. */
  Page,
  MoveImmediate,
  /** movk. Into the top 16 bits of an address, it blends a PAC discriminator. */
  Insert,
  // From here on, an instruction matters only when one of its registers is known.
  AddImmediate,
  AddRegister,
  Load,
  IndexedLoad,
  Copy,
  /** It authenticates a data pointer, which then leads where it did before it was signed. */
  Authenticate,
  /** An indexed load whose result is not followed, such as one to a vector register. */
  IndexedRead,
  IndexedStore,
  Store,
  /** Its destination is the first register that it stores. */
  StorePair,
}

/** Registers go by ARM64's numbers, and x86's are numbered so that arguments come first there too. These follow them. */
export const enum Operand {
  /** The stack pointer, the zero register or none. It is never known. */
  Untracked = 31,
  /** As a source, the instruction's own address. */
  Pc,
  /** As a source, it makes the amount an absolute address. */
  Absolute,
  /** As the other register of a store, the instruction's immediate. */
  Immediate,
}

export const enum X86Register {
  Rdi,
  Rsi,
  Rdx,
  Rcx,
  R8,
  R9,
  Rax,
  Rbx,
  R10,
  R11,
  Rbp,
  R12,
  R13,
  R14,
  R15,
}

/** Below a class's number lies an offset in its instances. */
export const CLASS_SHIFT = 20;

export const enum Trait {
  /** It loads a whole general register, as a pointer is loaded. */
  LoadsWord = 1,
  HasLabel = 2,
  IsUnknown = 4,
  /** It signs, authenticates or strips, with its other register as the modifier, or traps after a failed check. */
  HasPac = 8,
  /** Its result has 32 bits. */
  IsNarrow = 16,
  /** It branches to what is stored at its source plus its amount. */
  ThroughMemory = 32,
  /** The linker will change its operand, so its bytes do not say where it leads. */
  IsRelocated = 64,
}

export const enum Holds {
  Nothing,
  /** The result of adrp. */
  Page,
  Address,
  /** What was loaded from the address that the value gives. */
  Contents,
  Constant,
  /** The object that the method was called on. The value is its class's number << CLASS_SHIFT. */
  Self,
  /** Anything, with the value as a discriminator in its top 16 bits. */
  Blended,
  /** What the indexed load numbered by the value gave. */
  TableEntry,
  /** A base plus a table entry, made by the add numbered by the value. */
  TableTarget,
}

/** A fact is a Reach, with flags. */
export const REACH_MASK = 0x1f;
export const FROM_REGISTER = 0x40;
export const HAS_PAC = 0x80;

/** "brk #0xc470" to "brk #0xc473": one for each key. */
export const PAC_TRAP = 0xd438_8e00 - 0x1_0000_0000;
export const PAC_TRAP_MASK = ~0x60;

export const NO_DISCRIMINATOR = -1;
/** Added to a discriminator that lies in the top 16 bits of an address. */
export const BLENDED = 0x1_0000;

/** What a branch through a loaded table entry turns out to be. */
export const enum SwitchKind {
  None,
  /** A table that may lead anywhere. */
  Open,
  /** Each place in the function that it may lead to has been given a path. */
  Followed,
}

/** What the engine is told of an image. */
export const enum ImageTrait {
  IsX86 = 1,
  Is32Bit = 2,
  HasRelocations = 4,
  /** It holds Go or Rust code, whose strings are a pointer and a length. */
  HasCountedStrings = 8,
  HasSwift = 16,
  HasClasses = 32,
  /** Calls may have their arguments noted. */
  PassesInRegisters = 64,
  IsGo = 128,
  // These two are of how it is shown.
  ShowsNames = 256,
  UsesIntelSyntax = 512,
}

/** A callee's signature is its number of arguments and these. With 0, nothing is known of it. */
export const enum Signature {
  CountMask = 15,
  IsKnown = 16,
  IsVariadic = 32,
  /** It sends an Objective-C message. */
  Sends = 64,
  /** Above this lies a bit for each argument that is a 32-bit integer. */
  IntsShift = 8,
}

/** The longest string that is known by its pointer and length. */
export const MAX_COUNTED_LENGTH = 0x7fff;
