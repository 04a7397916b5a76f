// The sessions of docs/guides/debugging-tasks.md, run on the program that the page names.
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { findCommand } from "../../src/cli/debug/commands/commands.js";
import { machscope } from "../support/cli.js";
import { ROOT } from "../support/paths.js";
import { scratchFolder } from "../support/scratch.js";
import { needTools, runTool } from "../support/tools.js";
import { blocksOf, PAGES } from "./pages.js";

const sessions = blocksOf(PAGES.get("docs/guides/debugging-tasks.md"), "debugger");
let ledger;

/** Addresses, ids and the means of a watchpoint depend on the machine. A line of "..." stands for any number of lines. */
function patternOf(session) {
  const literal = (line) =>
    line
      .replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")
      .replace(/0x[\da-f]+/g, "0x\\w+")
      .replace("4242", "\\d+")
      .replace("in hardware", ".*");
  const lines = session.trimEnd().split("\n");
  return new RegExp(`^${lines.map((line) => (line === "..." ? "(.*\n)*" : `${literal(line)}\n`)).join("")}Killed`, "m");
}

describe.skipIf(process.platform !== "linux")("the debugging tasks", () => {
  test("are five", () => expect(sessions).toHaveLength(5));

  test.for(sessions)("task %#", (session, context) => {
    needTools(context, "c++");
    if (!ledger)
      runTool("c++", ["-g", join(ROOT, "examples", "ledger.cpp"), "-o", (ledger = join(scratchFolder(), "ledger"))]);
    const input = session.match(/(?<=^\(machscope\) ).*/gm).join("\n");
    const { stdout, stderr } = machscope(["debug", "--", ledger], { input });
    expect(stderr).toBe("");
    expect(stdout).toMatch(patternOf(session));
  });
});

test("the manual has each command that help lists", async () => {
  const page = PAGES.get("docs/reference/debugger.md");
  const { commands } = (await findCommand("help").command.run(undefined, "")).json;
  expect(commands.map(({ name }) => name).filter((name) => !new RegExp(`\`${name}[ \`]`).test(page))).toEqual([]);
});
