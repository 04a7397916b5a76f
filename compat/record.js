// The record is a sorted list of facts for each topic, one a line. A build keeps the promise if each still holds.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { commandFacts, errorCodeFacts } from "./commands.js";
import { libraryFacts } from "./library.js";
import { promptFacts } from "./prompt.js";
import { scenarioFacts } from "./runs.js";
import { internalsOf } from "./source.js";

const TOPICS = ["commands", "exit-codes", "json", "library", "prompt"];
const forEachTopic = (make) => Object.fromEntries(TOPICS.map((topic) => [topic, make(topic)]));

export function readRecord(folder) {
  return forEachTopic((topic) => {
    const path = join(folder, `${topic}.txt`);
    return existsSync(path) ? readFileSync(path, "utf8").split(/\r?\n/).filter(Boolean) : [];
  });
}

/** Only ever adds lines. */
export function addToRecord(folder, facts) {
  const record = readRecord(folder);
  mkdirSync(folder, { recursive: true });
  for (const topic of TOPICS) {
    const lines = [...new Set([...record[topic], ...facts[topic]])].sort();
    writeFileSync(join(folder, `${topic}.txt`), lines.map((line) => `${line}\n`).join(""));
  }
}

/**
 * The facts that hold for a built checkout. Some cannot be listed but can be tried, such as whether an old signature is
 * still callable, so those in `record` are tried too.
 */
export async function factsOf(checkout, record, scenarios) {
  const internals = await internalsOf(checkout);
  const runs = await scenarioFacts(checkout, scenarios);
  return {
    commands: await commandFacts(internals, record.commands),
    "exit-codes": [...errorCodeFacts(internals), ...runs.exitCodes],
    json: runs.json,
    library: await libraryFacts(checkout, record.library),
    prompt: [...(await promptFacts(internals, record.prompt)), ...runs.prompt],
  };
}

/** Each recorded fact that no longer holds, as "TOPIC: FACT". */
export function lossesOf(record, facts) {
  return TOPICS.flatMap((topic) => {
    const held = new Set(facts[topic]);
    return record[topic].filter((fact) => !held.has(fact)).map((fact) => `${topic}: ${fact}`);
  });
}
