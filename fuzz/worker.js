// Runs the jobs that supervisor.js sends. Each case is noted in a file first, in case it ends the process.
import { openSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { fixture } from "../test/support/paths.js";
import { randomWords } from "../test/support/random.js";
import { scratchFolder } from "../test/support/scratch.js";
import { runCommand } from "./command.js";
import { fieldsOf } from "./fields.js";
import { applyEdits, editsFor, survey } from "./mutate.js";
import { allowTyped } from "./product.js";
import { startWatchdog } from "./watchdog.js";

/** The first run of a parser loads its packages. */
const SURVEY_SECONDS = 20;
/** One case in so many also goes through a command. */
const COMMAND_SHARE = 16;

const [progressPath, targetsUrl] = process.argv.slice(2);
const { TARGETS } = await import(targetsUrl);
const progress = openSync(progressPath, "w");
const PATHS = { FILE: join(scratchFolder(), "mutant"), FIXTURES: fixture("") };
const startCase = startWatchdog();
const send = (message) => new Promise((resolve) => process.send(message, resolve));

/** Each seed is parsed whole once, with no error allowed: a seed that is refused would test nothing. */
async function surveyed(target) {
  const seeds = [];
  for (const [name, contents] of Object.entries(target.seeds())) {
    startCase(SURVEY_SECONDS);
    const bytes = Buffer.from(Uint8Array.from(Buffer.from(contents)).buffer);
    const groups = await fieldsOf(bytes, () => target.run(bytes, name));
    seeds.push({ name, isText: typeof contents === "string", lines: target.lines, ...survey(bytes, groups) });
  }
  return seeds;
}

function caseAt({ seed, target }, index, seeds) {
  const random = randomWords(randomWords(randomWords(seed)() + index)());
  const input = seeds[random() % seeds.length];
  const edits = editsFor(random, input, seeds);
  const commands = (random() % COMMAND_SHARE === 0 && TARGETS[target].commands?.(input.bytes, input.name)) || [];
  const command = commands.at(random() % commands.length);
  return { target, input: input.name, edits, command: command && (random() % 2 ? `${command} --json` : command) };
}

/** Gives whether the input was read with no typed error. */
async function runCase({ target, input, edits, command }, original) {
  const bytes = applyEdits(original, edits);
  let isRead = true;
  try {
    await TARGETS[target].run(bytes, input);
  } catch (error) {
    allowTyped(error);
    isRead = false;
  }
  if (command === undefined) return isRead;
  writeFileSync(PATHS.FILE, bytes);
  await runCommand(command.split(" ").map((word) => word.replace(/FILE|FIXTURES/, (name) => PATHS[name])));
  return isRead;
}

/** A job is a target with either `recipes` or the `seed` of its cases, and the range `from` `to` to run. */
async function runJob(job) {
  const seeds = await surveyed(TARGETS[job.target]);
  const recipeAt = (index) => job.recipes?.[index] ?? caseAt(job, index, seeds);
  const originals = new Map(seeds.map(({ name, bytes }) => [name, bytes]));
  const save = (recipe) =>
    job.saveAs && writeFileSync(job.saveAs, applyEdits(originals.get(recipe.input), recipe.edits));
  if (job.death) await send({ fault: { recipe: recipeAt(job.from - 1), problem: job.death } });
  const [start, note] = [process.cpuUsage(), new Uint32Array(1)];
  let read = 0;
  for (let index = job.from; index < job.to; index++) {
    const recipe = recipeAt(index);
    save(recipe);
    note[0] = index;
    writeSync(progress, note, 0, 4, 0);
    startCase(job.cpuSeconds);
    try {
      if (await runCase(recipe, originals.get(recipe.input))) read++;
    } catch (error) {
      await send({ fault: { recipe, problem: String(error?.stack ?? error) } });
    }
  }
  const { user, system } = process.cpuUsage(start);
  await send({ done: { read, seconds: (user + system) / 1e6 } });
}

process.on("message", runJob);
await send({ shares: Object.fromEntries(Object.entries(TARGETS).map(([name, { share = 1 }]) => [name, share])) });
