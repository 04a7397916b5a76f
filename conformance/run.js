// Compares the built library and command with outside judges. Name suites to run only those.
// A suite's default export takes `tally(title, leastShare = 1)`, which makes a Tally.
import { fork } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import { allFiles } from "./corpus.js";
import { Tally } from "./tally.js";

const suites = new URL("suites/", import.meta.url);

async function runSuite(name) {
  const started = performance.now();
  const tallies = [];
  const { default: suite } = await import(new URL(`${name}.js`, suites));
  await suite((title, leastShare = 1) => tallies[tallies.push(new Tally(title, leastShare)) - 1]);
  console.log([`${name} (${Math.round((performance.now() - started) / 1000)} s)`, ...tallies].join("\n  "));
  if (!tallies.every(({ passed }) => passed)) process.exitCode = 1;
}

async function runEachInItsOwnProcess(names) {
  allFiles(); // fetches the corpus before the suites race for it
  const worker = async () => {
    while (names.length > 0) {
      const [code] = await once(fork(fileURLToPath(import.meta.url), [names.shift()]), "exit");
      if (code !== 0) process.exitCode = 1;
    }
  };
  await Promise.all(Array.from({ length: Math.min(4, availableParallelism()) }, worker));
}

/** "--quick" leaves these sweeps out. `npm test` has a small case of each. */
const SWEEPS = ["arm64-random", "listings", "references"];
/** It goes first, so that the other suites run beside it. */
const LONGEST = "reading";

const named = process.argv.slice(2).filter((arg) => arg !== "--quick");
const all = [...new Set([LONGEST, ...readdirSync(suites).map((file) => basename(file, ".js"))])];
const names =
  named.length > 0 ? named : all.filter((name) => !process.argv.includes("--quick") || !SWEEPS.includes(name));
await (names.length === 1 ? runSuite(names[0]) : runEachInItsOwnProcess(names));
