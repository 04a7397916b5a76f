import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { output } from "../support/cli.js";
import { fixture, LAUNCHER, SAMPLE } from "../support/paths.js";
import { needTools } from "../support/tools.js";

const LONG = ["disasm", fixture("opener-arm64-stripped")];
const MARKING = "sed s/^/paged:/";

/** util-linux's script gives the command a terminal. */
function onTerminal(context, args, pager) {
  needTools(context, "script");
  const line = [process.execPath, LAUNCHER, ...args].map((word) => `'${word}'`).join(" ");
  const env = { ...process.env, MACHSCOPE_PAGER: pager, MACHSCOPE_COLOR: "never" };
  const { status, stdout } = spawnSync("script", ["-qec", line, "/dev/null"], { env, encoding: "utf8" });
  return { status, text: stdout.replaceAll("\r\n", "\n") };
}

test("a long listing on a terminal goes through the pager, whole and with arrows", (context) => {
  expect(onTerminal(context, LONG, MARKING).text).toBe(
    output([...LONG, "--arrows"]).replace(/^(?!$(?!\n))/gm, "paged:"),
  );
});

test.for([
  ["fits on the screen", [...LONG, "-l", "3"], MARKING],
  ["has --no-pager", [...LONG, "--no-pager"], MARKING],
  ["has an empty pager", LONG, ""],
])("a listing that %s is not paged", ([, args, pager], context) => {
  expect(onTerminal(context, [...args, "--no-arrows"], pager).text).toBe(output(args));
});

test("a pipe is not paged", () => {
  expect(output(LONG, { env: { MACHSCOPE_PAGER: MARKING } })).not.toContain("paged:");
});

test("a reader may quit early, and notices come after the pager", (context) => {
  const { status, text } = onTerminal(context, ["disasm", SAMPLE], "head -1");
  expect([status, text.split("\n").length]).toEqual([0, 3]);
  expect(text).toMatch(/:\nmachscope: .*--arch picks/);
});

test("a pager that cannot be run is reported", (context) => {
  expect(onTerminal(context, LONG, "no-such-pager").text).toContain('cannot run the pager "no-such-pager"');
});
