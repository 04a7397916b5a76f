// CommonCrypto's digests, HMAC, PBKDF2, AES and triple DES, through node:crypto.
import {
  type Cipher,
  createCipheriv,
  createDecipheriv,
  createHash,
  createHmac,
  type Hash,
  type Hmac,
  pbkdf2Sync,
} from "node:crypto";
import { type FunctionTable, functions } from "../abi/signature.js";
import { notServed } from "../abi/tasks.js";
import { abort } from "../cpu/fault.js";
import type { Process } from "../kernel/process.js";

/** In the order of CCHmacAlgorithm, and of CCPseudoRandomAlgorithm from 1. */
const DIGESTS = ["sha1", "md5", "sha256", "sha384", "sha512", "sha224"];
const KEY_DERIVERS = ["sha1", "sha224", "sha256", "sha384", "sha512"];
const STATUS = { parameter: -4300, tooSmall: -4301, alignment: -4303, decode: -4304, keySize: -4310 };
const [AES, TRIPLE_DES, PKCS7, ECB] = [0, 2, 1, 2];

interface Cryptor {
  readonly cipher: Cipher;
  readonly blockSize: number;
  readonly isPadded: boolean;
  readonly decrypts: boolean;
  /** Bytes given to it that have not come out yet. */
  held: number;
}

/** The state of each context is here, by its address. A copy of a context's bytes is not a context. */
class Contexts {
  readonly hashes = new Map<number, Hash | Hmac>();
  readonly cryptors = new Map<number, Cryptor>();
}

const hashAt = (c: Process, context: number): Hash | Hmac =>
  c.part(Contexts).hashes.get(context) ?? abort("a digest's context has not been set up");
const cryptorAt = (c: Process, handle: number): Cryptor =>
  c.part(Contexts).cryptors.get(handle) ?? abort("a CCCryptorRef is used that is none");
const update = (c: Process, context: number, from: number, size: number): number => (
  hashAt(c, context).update(c.memory.read(from, size)),
  1
);

function finish(c: Process, to: number, context: number): number {
  c.memory.write(to, hashAt(c, context).digest());
  c.part(Contexts).hashes.delete(context);
  return 1;
}

function digestFunctions(digest: string): FunctionTable {
  const name = `CC_${digest.toUpperCase()}`;
  return {
    [`char* ${name}(void*, uint32_t, char*)`]: (c, from: number, size: number, to: number) => (
      c.memory.write(to, createHash(digest).update(c.memory.read(from, size)).digest()),
      to
    ),
    [`int ${name}_Init(void*)`]: (c, context: number) => (c.part(Contexts).hashes.set(context, createHash(digest)), 1),
    [`int ${name}_Update(void*, void*, uint32_t)`]: update,
    [`int ${name}_Final(char*, void*)`]: finish,
  };
}

const hmac = (c: Process, algorithm: number, key: number, size: number): Hmac =>
  createHmac(DIGESTS.at(algorithm) ?? notServed(), c.memory.read(key, size));

/** A number is the status of a failure. */
function cryptor(
  { memory }: Process,
  operation: number,
  algorithm: number,
  options: number,
  key: number,
  keySize: number,
  iv: number,
): Cryptor | number {
  if (algorithm !== AES && algorithm !== TRIPLE_DES) notServed();
  if (!(algorithm === AES ? [16, 24, 32] : [24]).includes(keySize)) return STATUS.keySize;
  const [blockSize, isPadded, decrypts] = [algorithm === AES ? 16 : 8, (options & PKCS7) !== 0, operation !== 0];
  const name = `${algorithm === AES ? `aes-${8 * keySize}` : "des-ede3"}-${options & ECB ? "ecb" : "cbc"}`;
  const start = options & ECB ? null : iv ? memory.read(iv, blockSize) : Buffer.alloc(blockSize);
  const cipher = (decrypts ? createDecipheriv : createCipheriv)(name, memory.read(key, keySize), start).setAutoPadding(
    isPadded,
  );
  return { cipher, blockSize, isPadded, decrypts, held: 0 };
}

/** The most that can come out. */
function outputLength({ held, blockSize, isPadded, decrypts }: Cryptor, size: number, isFinal: boolean): number {
  const whole = held + size - ((held + size) % blockSize);
  return isPadded && isFinal && !decrypts ? whole + blockSize : whole;
}

function crypt(
  c: Process,
  state: Cryptor,
  input: Buffer,
  isFinal: boolean,
  to: number,
  room: number,
  moved: number,
): number {
  const report = (count: number, status: number): number => (moved !== 0 && c.memory.set64(moved, count), status);
  const needed = outputLength(state, input.length, isFinal);
  if (needed > room && !(state.decrypts && state.isPadded)) return report(needed, STATUS.tooSmall);
  const pieces = [state.cipher.update(input)];
  state.held += input.length - pieces[0].length;
  try {
    if (isFinal) pieces.push(state.cipher.final());
  } catch {
    return report(0, state.held % state.blockSize === 0 ? STATUS.decode : STATUS.alignment);
  }
  const output = Buffer.concat(pieces);
  if (output.length > room) return report(needed, STATUS.tooSmall);
  c.memory.write(to, output);
  return report(output.length, 0);
}

export const COMMON_CRYPTO: FunctionTable = {
  ...Object.fromEntries(DIGESTS.flatMap((digest) => Object.entries(digestFunctions(digest)))),
  ...functions({
    "void CCHmac(uint32_t, void*, size_t, void*, size_t, void*)": (c, algorithm, key, keySize, from, size, to) =>
      c.memory.write(to, hmac(c, algorithm, key, keySize).update(c.memory.read(from, size)).digest()),
    "void CCHmacInit(void*, uint32_t, void*, size_t)": (c, context, ...key) =>
      void c.part(Contexts).hashes.set(context, hmac(c, ...key)),
    "void CCHmacUpdate(void*, void*, size_t)": update,
    "void CCHmacFinal(void*, void*)": (c, context, to) => finish(c, to, context),
    "int CCKeyDerivationPBKDF(uint32_t, void*, size_t, void*, size_t, uint32_t, unsigned, void*, size_t)"(
      { memory },
      _,
      password,
      length,
      salt,
      saltSize,
      deriver,
      rounds,
      to,
      size,
    ) {
      if (rounds === 0 || size === 0 || deriver < 1 || deriver > KEY_DERIVERS.length) return STATUS.parameter;
      memory.fill(to, size, 0);
      memory.bytesTouched += 64 * rounds;
      return memory.write(
        to,
        pbkdf2Sync(memory.read(password, length), memory.read(salt, saltSize), rounds, size, KEY_DERIVERS[deriver - 1]),
      );
    },
    "int CCCrypt(uint32_t, uint32_t, uint32_t, void*, size_t, void*, void*, size_t, void*, size_t, size_t*)"(
      c,
      operation,
      algorithm,
      options,
      key,
      keySize,
      iv,
      from,
      size,
      ...output
    ) {
      const state = cryptor(c, operation, algorithm, options, key, keySize, iv);
      return typeof state === "number" ? state : crypt(c, state, c.memory.read(from, size), true, ...output);
    },
    "int CCCryptorCreate(uint32_t, uint32_t, uint32_t, void*, size_t, void*, void**)"(
      c,
      operation,
      algorithm,
      options,
      key,
      keySize,
      iv,
      to,
    ) {
      const state = cryptor(c, operation, algorithm, options, key, keySize, iv);
      if (typeof state === "number") return state;
      c.memory.set64(to, c.allocate(16));
      return void c.part(Contexts).cryptors.set(c.memory.pointer(to), state);
    },
    "int CCCryptorUpdate(void*, void*, size_t, void*, size_t, size_t*)": (c, handle, from, size, ...output) =>
      crypt(c, cryptorAt(c, handle), c.memory.read(from, size), false, ...output),
    "int CCCryptorFinal(void*, void*, size_t, size_t*)": (c, handle, ...output) =>
      crypt(c, cryptorAt(c, handle), Buffer.alloc(0), true, ...output),
    "size_t CCCryptorGetOutputLength(void*, size_t, int)": (c, handle, size, isFinal) =>
      outputLength(cryptorAt(c, handle), size, (isFinal & 1) !== 0),
    "int CCCryptorRelease(void*)": (c, handle) => (c.part(Contexts).cryptors.delete(handle), c.heap.free(handle)),
  }),
};
