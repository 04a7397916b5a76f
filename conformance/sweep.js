// Runs every reading command on each Mach-O file and static library in some folders, and lists each kind of complaint
// once. It fails if one is a fault in machscope. With no folder named, it sweeps the corpus.
import { parseArgs } from "node:util";
import { allFiles, filesIn, kindOf } from "./corpus.js";
import { commandsFor, complaintsOf } from "./reading-commands.js";

const FAULT = /^exit (70|SIG\w+):|and no message$/;
const { values, positionals } = parseArgs({
  options: { skip: { type: "string", multiple: true, default: [] } },
  allowPositionals: true,
});

const paths = (positionals.length > 0 ? positionals.flatMap(filesIn) : allFiles()).filter(kindOf);
const kinds = new Map();
for (const path of paths) {
  for (const args of commandsFor(path, { isThorough: true }).filter(([name]) => !values.skip.includes(name))) {
    for (const complaint of complaintsOf(args, path)) {
      const kind = `${args[0]} ${complaint.replace(/(?<!^exit )\b(0x\w+|\d+)\b|"[^"]*"|\S*[/_(]\S*/g, "")}`;
      if (!kinds.has(kind)) kinds.set(kind, { args, complaint, paths: new Set() });
      kinds.get(kind).paths.add(path);
      if (FAULT.test(complaint)) process.exitCode = 1;
    }
  }
}
for (const [, { args, complaint, paths }] of [...kinds].sort(([a], [b]) => a.localeCompare(b))) {
  console.log(`${complaint}\n    ${paths.size} of the files, as in: ${args.join(" ")}`);
}
console.log(`${paths.length} files, ${kinds.size} kinds of complaint`);
