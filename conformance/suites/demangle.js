// Swift names against swift-demangle's recorded output.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { demangle } from "../../dist/index.js";

const linesOf = (text) => text.toString().trimEnd().split("\n");
const rowsOf = (text) => linesOf(text).map((line) => line.split("\t"));

function swift(tally, folder) {
  const forms = tally("Swift manglings");
  for (const [name, text] of rowsOf(readFileSync(join(folder, "swift-manglings.tsv")))) {
    forms.compare(demangle(name), text, name);
  }
  const full = tally("Swift symbols, full text", 0.999);
  const simplified = tally("Swift symbols, simplified", 0.995);
  for (const [name, long, short] of rowsOf(gunzipSync(readFileSync(join(folder, "swift-symbols.tsv.gz"))))) {
    full.compare(demangle(name), long, name);
    simplified.compare(demangle(name, { simplified: true }), short, name);
  }
}

export default function suite(tally) {
  const folder = process.env.MACHSCOPE_VECTORS;
  if (folder) swift(tally, folder);
  else if (process.env.CI) throw new Error("CI needs MACHSCOPE_VECTORS, the folder of the Swift vectors");
  else console.log("skipped the Swift names: set MACHSCOPE_VECTORS to the folder of swift-symbols.tsv.gz");
}
