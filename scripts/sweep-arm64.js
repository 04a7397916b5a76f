// Compares the listing of seeded random words with llvm-objdump's. Too long for CI; build first.
// Usage: node scripts/sweep-arm64.js [COUNT] [SEED]
import { Tally } from "../conformance/tally.js";
import * as library from "../dist/index.js";
import { tallyWords } from "../test/support/judges/arm64-judge.js";
import { randomWords } from "../test/support/random.js";

const STEP = 1_000_000;
/** The generator gives each word once before it repeats. */
const MOST_WORDS = 2 ** 32;

const [count = 100_000_000, seed = 2, ...extra] = process.argv.slice(2).map(Number);
if (!Number.isInteger(count) || count < 1 || count > MOST_WORDS || seed !== seed >>> 0 || extra.length > 0) {
  console.error("usage: node scripts/sweep-arm64.js [COUNT] [SEED], with a count from 1 to 2^32 and a seed below 2^32");
  process.exit(64);
}

const tally = new Tally(`${count} random words from seed ${seed}`, 1);
const random = randomWords(seed);
for (let done = 0; done < count; done += STEP) {
  if (process.stderr.isTTY) process.stderr.write(`${done} words, ${tally.differences} differ\r`);
  tallyWords(tally, library, new Uint32Array(Math.min(STEP, count - done)).map(random));
}
console.log(String(tally));
process.exitCode = tally.passed ? 0 : 1;
