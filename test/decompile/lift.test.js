import { expect, test } from "vitest";
import { needUnicorn } from "../support/emulator.js";
import { judgeLifting, sampleInstructions } from "../support/judges/lift-judge.js";
import { randomWords } from "../support/random.js";
import { needTools } from "../support/tools.js";

/** More rounds make a long sweep. */
const ROUNDS = Number(process.env.MACHSCOPE_LIFT_ROUNDS ?? 1);

test.for(Array.from({ length: ROUNDS }, (_, round) => round + 1))(
  "each lifted form does what Unicorn does, with seed %i",
  { timeout: 180_000 },
  (seed, context) => {
    needUnicorn(context);
    needTools(context, "clang");
    const random = randomWords(seed);
    const { compared, lacking, differences } = judgeLifting(
      sampleInstructions(random, { fills: 600, perForm: 1 }),
      random,
      8,
    );
    expect(differences).toEqual([]);
    expect(compared.size).toBeGreaterThan(3000);
    expect(lacking.size).toBeLessThan(50);
  },
);
