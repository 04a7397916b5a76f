import { spawnSync } from "node:child_process";
import { copyFileSync, existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { hostProgram } from "../debugger/debuggee.js";
import { machscope } from "../support/cli.js";
import { usageProblems, wordsOf } from "../support/command-table.js";
import { needUnicorn } from "../support/emulator.js";
import { ROOT } from "../support/paths.js";
import { scratchFolder } from "../support/scratch.js";
import { needTools } from "../support/tools.js";
import { blocksOf, PAGES } from "./pages.js";
import { stage } from "./stage.js";

/** These name a process, a server or a key that is not ours, or run until they are stopped, so only their flags are checked. */
const ELSEWHERE = /machscope explore|--pid|debug --name|--connect|--certificate|pid: \d| -- \.\/server/;
/** A check may fail on the stand-ins, and permissions depend on the machine. */
const GOOD_EXITS = { verify: [0, 8], audit: [0, 8], diff: [0, 8], "check-permissions": [0, 20] };

/** Command lines from sh blocks and, on the page of recipes, from its table. */
function commandsOf(path, text) {
  const inTable = path.endsWith("recipes.md") ? (text.match(/(?<=`)machscope .*(?=`)/g) ?? []) : [];
  const inBlocks = blocksOf(text, "sh").flatMap((block) => block.split(/\n| && (?:npx )?/));
  return [...inTable, ...inBlocks.filter((line) => line.startsWith("machscope "))];
}

function run(line, context, folder, home) {
  const args = wordsOf(line)
    .map((word) => word.replace(/^(["'])(.*)\1$/, "$2"))
    .slice(1);
  expect(usageProblems(args)).toEqual([]);
  if (ELSEWHERE.test(line)) return undefined;
  if (args[0] === "run" || args.includes("--emulate")) needUnicorn(context);
  const { status, stdout, stderr } = machscope(args, { cwd: folder(), input: "", env: { MACHSCOPE_HOME: home } });
  expect(GOOD_EXITS[args[0]] ?? [0], stderr).toContain(status);
  return stdout;
}

/** A line of "..." stands for any number of lines. */
function patternOf(lines) {
  const literal = (line) => `${line.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")}\n`;
  return new RegExp(`^${lines.map((line) => (line === "..." ? "(.*\n)*" : literal(line))).join("")}$`);
}

describe.skipIf(process.platform === "win32").for([...PAGES])("%s", ([path, text]) => {
  // A page's labels are its own.
  const home = scratchFolder();
  test.for(commandsOf(path, text))("%s", (line, context) => void run(line, context, stage, home));

  // A session may use a file that an earlier one on its page wrote.
  let folder;
  const sessions = blocksOf(text, "console").flatMap((block) => block.split(/^\$ /m).slice(1));
  test.for(sessions.map((session) => session.trimEnd().split("\n")))("$ %s", ([line, ...lines], context) => {
    expect(run(line, context, () => (folder ??= stage()), home)).toMatch(patternOf(lines));
  });

  const programs = blocksOf(text, "js").filter((code) => code.includes('from "machscope"') && !ELSEWHERE.test(code));
  test.for(programs)("program %#", (code, context) => {
    const cwd = stage();
    if (code.includes("Debugger.emulate")) needUnicorn(context);
    if (code.includes("Debugger.launch")) {
      if (process.platform !== "linux") context.skip("needs ptrace");
      needTools(context, "cc");
      copyFileSync(hostProgram().build().path, join(cwd, "server"));
    }
    writeFileSync(join(cwd, "example.mjs"), code);
    const env = { ...process.env, FORCE_COLOR: "0" };
    const { status, stdout, stderr } = spawnSync(process.execPath, ["example.mjs"], { cwd, env, encoding: "utf8" });
    expect(status, stderr).toBe(0);
    for (const [, shown] of code.matchAll(/console\.log\(.*; \/\/ …?(.*)/g)) expect(stdout).toContain(`${shown}\n`);
  });

  test("links lead somewhere", () => {
    for (const [link, file, anchor] of text.matchAll(/\]\((?!https:)([\w./-]*)#?([\w-]*)\)/g)) {
      if (/\.(svg|png)$/.test(file)) {
        expect(existsSync(join(ROOT, path, "..", file)), link).toBe(true);
        continue;
      }
      const page = file ? PAGES.get(join(path, "..", file)) : text;
      expect(page, link).toBeDefined();
      const anchors = page.match(/(?<=^#+ ).*/gm).map((title) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, "")
          .replaceAll(" ", "-"),
      );
      expect(["", ...anchors], link).toContain(anchor);
    }
  });
});
