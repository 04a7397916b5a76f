import { demangle, MachOBinary } from "../../dist/index.js";
import { machOFiles } from "../../conformance/corpus.js";

const WARM_UP_ROUNDS = 3;

/** The best rate over several rounds, after some that let the compiler settle. */
function namesPerSecond(names) {
  let best = 0;
  for (let round = 0; round < WARM_UP_ROUNDS + 5; round++) {
    const started = performance.now();
    // Reading a character joins the pieces that the text may still be in.
    for (const name of names) demangle(name).charCodeAt(0);
    if (round >= WARM_UP_ROUNDS) best = Math.max(best, (names.length * 1000) / (performance.now() - started));
  }
  return best;
}

export default function bench(report) {
  const names = [...new Set(machOFiles().flatMap((path) => MachOBinary.open(path).symbols.map(({ name }) => name)))];
  const swift = names.filter((name) => name.startsWith("_$s"));
  const plain = names.filter((name) => demangle(name) === name);
  report({ work: "Swift names of the corpus", value: namesPerSecond(swift), unit: "a second", atLeast: 100_000 });
  report({ work: "names that are not mangled", value: 1e9 / namesPerSecond(plain), unit: "ns each" });
}
