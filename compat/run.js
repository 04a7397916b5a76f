// Checks a built checkout against the record of what was released. With --add, records that checkout as a release.
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { ROOT } from "../test/support/paths.js";
import { addToRecord, factsOf, lossesOf, readRecord } from "./record.js";
import { scenarios } from "./scenarios.js";

const { values, positionals } = parseArgs({ options: { add: { type: "boolean" } }, allowPositionals: true });
const folder = join(ROOT, "compat", "record");
const record = readRecord(folder);
const facts = await factsOf(resolve(positionals[0] ?? ROOT), record, scenarios());
const sizeOf = (topics) => Object.values(topics).flat().length;

if (values.add) {
  addToRecord(folder, facts);
  console.log(`Added ${sizeOf(readRecord(folder)) - sizeOf(record)} facts to compat/record.`);
} else {
  const losses = lossesOf(record, facts);
  for (const loss of losses) console.error(`lost from ${loss}`);
  console.log(`${sizeOf(record) - losses.length} of ${sizeOf(record)} released facts still hold.`);
  if (losses.length > 0 || sizeOf(record) === 0) process.exitCode = 1;
}
