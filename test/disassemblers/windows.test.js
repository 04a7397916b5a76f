// The names and strings are those of fixtures/src/settings.c.
import { describe, expect, test } from "vitest";
import { jsonOutput, output } from "../support/cli.js";
import { fixture } from "../support/paths.js";
import { needTools, runTool } from "../support/tools.js";

describe.for(["x86", "x64", "arm64"])("a DLL for %s", (name) => {
  const path = fixture(`settings-${name}.dll`);

  test("has llvm-objdump's instruction starts", (context) => {
    needTools(context, "llvm-objdump");
    const judged = runTool("llvm-objdump", ["-d", "-z", path]).match(/^ *[\da-f]+(?=:)/gm);
    const { instructions } = jsonOutput(["disasm", path]);
    expect(instructions.map(({ address }) => address)).toEqual(judged.map((digits) => `0x${digits.trim()}`));
  });

  test("names imports and strings, and no arguments by another system's registers", () => {
    const notes = output(["disasm", path]).match(/(?<= ; ).*/g);
    const wanted = ["open_link", "write_log", "delayed", "link.dll#7", "verbosity", '"hello, world"', 'L"wide text"'];
    expect(notes).toEqual(expect.arrayContaining(wanted));
    expect(notes.filter((note) => note.includes("("))).toEqual([]);
  });

  test.for([
    ["open_link", ["start"]],
    ["write_log", ["greet"]],
    ["hello, world", ["greet"]],
    ["verbosity", ["verbosity_address", "is_loud"]],
  ])("xrefs finds %s", ([target, holders]) => {
    const { references } = jsonOutput(["xrefs", path, target]);
    expect([...new Set(references.map((reference) => reference.function.name))]).toEqual(holders);
  });
});
