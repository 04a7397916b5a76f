import { readFileSync } from "node:fs";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { Supervisor } from "../../fuzz/supervisor.js";
import { ROOT } from "../support/paths.js";

test("each limit holds, in a process with a capped heap and a watchdog", { timeout: 300_000 }, async (context) => {
  const faults = [];
  const note = ({ recipe, problem }) => faults.push(`${recipe.target}: ${problem}`);
  const supervisor = new Supervisor(note, new URL("probes.js", import.meta.url));
  const probes = Object.keys(await supervisor.start());
  context.onTestFinished(() => supervisor.stop());
  for (const target of probes) {
    const recipes = [{ target, input: "idle", edits: [[0, 1, ""]] }];
    await supervisor.run({ target, recipes, from: 0, to: 1, cpuSeconds: 15 });
  }
  expect(probes.length).toBeGreaterThan(60);
  expect(faults).toEqual([]);
});

test("docs/reference/limits.md gives each constant's value", () => {
  const UNITS = { KiB: 2 ** 10, MiB: 2 ** 20, GiB: 2 ** 30 };
  const page = readFileSync(join(ROOT, "docs", "reference", "limits.md"), "utf8");
  const rows = [...page.matchAll(/^\|[^|]+\| ([\d,]+) ?(\w*)[^|]*\|[^|]+ <!-- (\S+) (\w+) --> \|$/gm)];
  expect(rows).toHaveLength(page.match(/^\| (?!What \|)/gm).length);
  for (const [row, number, unit, file, name] of rows) {
    const [, expression] =
      new RegExp(`const ${name} = (.*);`).exec(readFileSync(join(ROOT, "src", file), "utf8")) ?? [];
    expect(runInNewContext(String(expression)), row).toBe(number.replaceAll(",", "") * (UNITS[unit] ?? 1));
  }
});
