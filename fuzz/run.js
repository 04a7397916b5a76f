// The mutation fuzzer. docs/internals/checks.md says how to run it.
import { readFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { Supervisor } from "./supervisor.js";

const USAGE = "node fuzz/run.js [--cases N] [--seed S] [target…] | --replay RECIPES [--save FILE]";
const text = { type: "string" };
const { values, positionals } = parseArgs({
  options: { cases: text, seed: text, replay: text, save: text },
  allowPositionals: true,
});
const [cases, seed] = [Number(values.cases ?? 10_000), Number(values.seed ?? 1)];

/** Faults that fail in the same words, numbers aside, at the same place are shown once. */
const kinds = new Set();
let faults = 0;
const supervisor = new Supervisor(({ recipe, problem }) => {
  const lines = problem.split("\n");
  const kind = `${recipe.target} ${lines[0].replace(/0x\w+|[\d_]+/g, "")} ${lines.find((line) => /internals/.test(line))}`;
  faults++;
  if (!kinds.has(kind)) console.log(`FAULT ${JSON.stringify(recipe)}\n  ${lines.slice(0, 8).join("\n  ")}`);
  kinds.add(kind);
});

function replayJobs(path) {
  const recipes = readFileSync(path, "utf8").trim().split("\n").map(JSON.parse);
  return [...new Set(recipes.map(({ target }) => target))].map((target) => {
    const own = recipes.filter((recipe) => recipe.target === target);
    return { target, recipes: own, to: own.length, saveAs: values.save };
  });
}

function randomJobs(shares) {
  const names = positionals.length > 0 ? positionals : Object.keys(shares);
  if (!(cases > 0 && Number.isInteger(seed) && names.every((name) => Object.hasOwn(shares, name)))) {
    throw new Error(`usage: ${USAGE}\nThe targets are ${Object.keys(shares).join(", ")}.`);
  }
  const whole = names.reduce((sum, name) => sum + shares[name], 0);
  return names.map((target) => ({ target, seed, to: Math.ceil((cases * shares[target]) / whole) }));
}

try {
  const shares = await supervisor.start();
  const jobs = values.replay ? replayJobs(values.replay) : randomJobs(shares);
  for (const job of jobs) {
    const { read, seconds } = await supervisor.run({ ...job, from: 0 });
    const columns = [`${job.to} cases`, `${read} read`, `${seconds.toFixed(1)} s`];
    console.log(job.target.padEnd(12) + columns.map((column) => column.padStart(14)).join(""));
  }
  console.log(`${jobs.reduce((sum, { to }) => sum + to, 0)} cases, ${faults} faults`);
  process.exitCode = faults > 0 ? 1 : 0;
} finally {
  supervisor.stop();
}
