// Draws the manual's pictures from the built command's output. With --check, fails instead when one is out of date.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { output } from "../../test/support/cli.js";
import { ROOT } from "../../test/support/paths.js";
import { scratchFolder } from "../../test/support/scratch.js";
import { terminalPicture } from "./terminal.js";

const run = (...args) => output(args, { cwd: ROOT });
const coloured = (...args) => run(...args, "--color", "always");

/** `prompted` are the lines typed at the debugger's prompt, which a scripted session echoes. */
function session(line, prompted = []) {
  const printed = coloured(...line.split(" "), ...prompted.flatMap((command) => ["-c", command]));
  return terminalPicture(`$ machscope ${line}\n${printed}`);
}

function graph(name) {
  const path = join(scratchFolder(), "graph.svg");
  run("disasm", "examples/sample", "--function", name, "--cfg", path);
  return readFileSync(path, "utf8");
}

const PICTURES = {
  listing: session("disasm examples/sample --function _main"),
  debugger: session("debug --emulate examples/sample", ["break shout", "continue", "backtrace", "x $x0 16", "quit"]),
  graph: graph("shout"),
};

for (const [name, picture] of Object.entries(PICTURES)) {
  const path = join(ROOT, "docs", "images", `${name}.svg`);
  if (!process.argv.includes("--check")) writeFileSync(path, picture);
  else if (!existsSync(path) || readFileSync(path, "utf8") !== picture) {
    console.error(`docs/images/${name}.svg is out of date. Run "npm run pictures" and commit the result.`);
    process.exitCode = 1;
  }
}
