import * as library from "../../dist/index.js";
import { tallyWords } from "../../test/support/judges/arm64-judge.js";
import { randomWords } from "../../test/support/random.js";

const isScalable = (word) => ((word >>> 25) & 15) === 2 || (word >>> 31 === 1 && ((word >>> 25) & 15) === 0);

function seededWords(count, isWanted) {
  const random = randomWords(1);
  const words = new Uint32Array(count);
  for (let index = 0; index < count;) {
    const word = random();
    if (isWanted(word)) words[index++] = word;
  }
  return words;
}

export default function suite(tally) {
  const outside = seededWords(10_000_000, (word) => !isScalable(word));
  tallyWords(tally("seeded random words outside SVE and SME"), library, outside);
  tallyWords(tally("seeded random words inside SVE and SME"), library, seededWords(1_000_000, isScalable));
}
