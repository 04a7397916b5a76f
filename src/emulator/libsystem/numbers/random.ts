// The generators of stdlib.h, and the system's entropy.
import { randomBytes, randomInt } from "node:crypto";
import { fail } from "../../abi/errno.js";
import { functions } from "../../abi/signature.js";
import type { Process } from "../../kernel/process.js";

const [DEGREE, SEPARATION] = [31, 3];

/** Park and Miller's minimal standard, which is Darwin's rand. */
const minimalStandard = (state: number): number => ((state || 123_459_876) * 16_807) % 0x7fff_ffff;

class Generators {
  rand = 1;
  rand48 = 0x1234_abcd_330en;
  #table: number[] = [];

  /** BSD's additive generator: each word is the sum of those 31 and 3 before it. */
  seedRandom(seed: number): void {
    const table = [seed];
    while (table.length < DEGREE) table.push(minimalStandard(table[table.length - 1]));
    this.#table = [...table.slice(SEPARATION), ...table.slice(0, SEPARATION)];
    for (let round = 0; round < 10 * DEGREE; round++) this.random();
  }

  random(): number {
    if (this.#table.length === 0) this.seedRandom(1);
    const word = (this.#table[0] + this.#table[DEGREE - SEPARATION]) >>> 0;
    this.#table.shift();
    this.#table.push(word);
    return word >>> 1;
  }

  next48(): bigint {
    return (this.rand48 = BigInt.asUintN(48, this.rand48 * 0x5_deec_e66dn + 11n));
  }
}

function fillRandomly(c: Process, to: number, size: number): void {
  c.memory.fill(to, size, 0);
  c.memory.write(to, randomBytes(size));
}

export const RANDOM = functions({
  "int rand()": (c) => (c.part(Generators).rand = minimalStandard(c.part(Generators).rand)),
  "int rand_r(unsigned*)": ({ memory }, state) => (
    memory.set32(state, minimalStandard(memory.u32(state))),
    memory.u32(state)
  ),
  "void srand(unsigned)": (c, seed) => void (c.part(Generators).rand = seed),
  "long random()": (c) => c.part(Generators).random(),
  "void srandom(unsigned)": (c, seed) => c.part(Generators).seedRandom(seed),
  "void srandomdev()": (c) => c.part(Generators).seedRandom(randomInt(2 ** 31)),
  "void srand48(unsigned)": (c, seed) => void (c.part(Generators).rand48 = (BigInt(seed) << 16n) | 0x330en),
  "double drand48()": (c) => Number(c.part(Generators).next48()) / 2 ** 48,
  "long lrand48()": (c) => c.part(Generators).next48() >> 17n,
  "uint32_t arc4random()": () => randomInt(2 ** 32),
  "uint32_t arc4random_uniform(uint32_t)": (_, bound) => randomInt(bound || 1),
  "void arc4random_buf(void*, size_t)": fillRandomly,
  "int CCRandomGenerateBytes(void*, size_t)": fillRandomly,
  "int getentropy(void*, size_t)": (c, to, size) => (size > 256 ? fail("EINVAL") : fillRandomly(c, to, size)),
});
