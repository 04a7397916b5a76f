import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { dsymOfAnotherBuild, dsymWith, folderWith, inDsym, JUDGED, OTHER_UUID } from "../../debug-info/crasher.js";
import { jsonOutput, machscope, output } from "../../support/cli.js";
import { hex, positionsOf } from "../../support/judges/dwarf-judge.js";
import { fixture, LAUNCHER } from "../../support/paths.js";

const DSYM = fixture("crasher.dwarf");
const REPORT = fileURLToPath(new URL("crasher.ips", import.meta.url));

describe("symbolicate --image", () => {
  test("prints inlined frames, demangled, from the dSYM beside a binary", () => {
    const folder = folderWith({ crasher: "crasher-stripped", [inDsym("crasher")]: "crasher.dwarf" });
    expect(
      output(["symbolicate", "--image", join(folder, "crasher"), "--load-address", "0x5000", "0x53b0", "9000"]),
    ).toBe(
      [
        "0x53b0  load(int volatile*) (inlined) at ././crasher.h:3:10",
        "        shapes::Square::area() + 4 at ./crasher-shapes.cpp:10:17",
        "0x9000  counter + 0\n",
      ].join("\n"),
    );
  });

  test("reads addresses from standard input, even in UTF-16, and gives JSON", () => {
    const dsym = join(folderWith({ [inDsym("A")]: "crasher.dwarf" }), "A.dSYM");
    const input = Buffer.from(`\ufeff${JUDGED.map(({ address }) => hex(address)).join("\r\n")}`, "utf16le");
    const rows = jsonOutput(["symbolicate", "--image", dsym, "--no-demangle"], { input });
    const answers = rows.map(({ address, frames }) => {
      return {
        address: BigInt(address),
        names: frames.map((frame) => frame.function).join(" < "),
        positions: positionsOf(frames),
      };
    });
    expect(answers).toEqual(JUDGED);
  });

  test("answers each line before the next is sent", async () => {
    const child = spawn(process.execPath, [LAUNCHER, "symbolicate", "--image", DSYM]);
    child.stdin.write("0x100000348\n");
    const [answer] = await once(child.stdout, "data");
    child.stdin.end();
    expect([String(answer), ...(await once(child, "exit"))]).toEqual([
      "0x100000348  give_up + 0 at ./crasher.c:17:3\n",
      0,
      null,
    ]);
  });

  test("falls back to symbols where DWARF is damaged", () => {
    const path = join(folderWith({ dsym: dsymWith("__debug_abbrev", (bytes) => bytes.fill(0)) }), "dsym");
    expect(machscope(["symbolicate", "--image", path, "0x1000003b0"])).toMatchObject({
      status: 4,
      stdout: "0x1000003b0  shapes::Square::area() + 4\n",
      stderr: expect.stringContaining(".debug_info uses abbreviation"),
    });
  });

  test("gives no other function's name in a stripped binary, and flags an address outside it", () => {
    const path = join(folderWith({ crasher: "crasher-stripped" }), "crasher");
    expect(machscope(["symbolicate", "--image", path, "0x1000003a0", "0x204400000"])).toMatchObject({
      status: 6,
      stdout: "0x1000003a0  sub_100000398 + 8\n0x204400000  ??\n",
      stderr: expect.stringContaining("--load-address"),
    });
  });
});

describe("symbolicate REPORT", () => {
  test("lists what it used and what it lacks, and says why a namesake was passed over", () => {
    const other = folderWith({ "Café Crasher": dsymOfAnotherBuild(), app: "crasher-stripped" });
    const found = machscope(["symbolicate", REPORT, "--search", other, DSYM]);
    expect(found).toMatchObject({ status: 0, stderr: "", stdout: expect.stringContaining("main + 24 (crasher.c:27)") });
    expect(found.stdout).toMatch(
      /crasher.dwarf\n\nNo binary or dSYM found for:\n {2}libexample.dylib {2}arm64e {2}AAAAAAAA-\S+\n$/,
    );
    expect(machscope(["symbolicate", REPORT, "--search", other]).stderr).toContain(`its UUID is ${OTHER_UUID}`);
  });

  test("takes a report on standard input, and gives JSON", () => {
    const result = jsonOutput(["symbolicate", "-", "--search", DSYM], { input: readFileSync(REPORT) });
    expect(result.backtraces[1].frames[1]).toMatchObject({
      address: "0x104400364",
      frames: [{ function: "main", line: 27 }],
    });
  });
});

test.each([
  [["0x1000"], 64, "need --image"],
  [["--image", DSYM, "main"], 64, "is not an address"],
  [["--search", DSYM, REPORT], 64, "before --search"],
  [[DSYM], 2, "is a binary"],
])("symbolicate explains a wrong use (%#)", (args, status, words) => {
  expect(machscope(["symbolicate", ...args])).toMatchObject({
    status,
    stdout: "",
    stderr: expect.stringContaining(words),
  });
});

// Offsets and values are llvm-dwarfdump's.
describe("parse", () => {
  test("--dwarf lists units, through a debug map too", () => {
    expect(output(["parse", DSYM, "--dwarf"])).toMatch(
      /0x00000170 {2}crasher-shapes.cpp {2}C\+\+14, DWARF 5.*\n +producer +.*clang/,
    );
    const folder = folderWith({ crasher: "crasher", "crasher.o": "crasher.o", "crasher-shapes.a": "crasher-shapes.a" });
    expect(jsonOutput(["parse", join(folder, "crasher"), "--dwarf"]).dwarf).toMatchObject({
      origin: "debugMap",
      units: [
        { name: "crasher.c", language: "DW_LANG_C11", object: "crasher.o" },
        { name: "crasher-shapes.cpp", object: "crasher-shapes.a(crasher-shapes.o)" },
      ],
    });
  });

  test("--die prints a subtree and no more", () => {
    const text = output(["parse", DSYM, "--die", "0x44"]);
    expect(text.match(/0x\w+ +DW_TAG_\w+/g)).toEqual([
      "0x00000044  DW_TAG_subprogram",
      "0x0000004c    DW_TAG_formal_parameter",
    ]);
    expect(text).toMatch(/DW_AT_type +0x0000003b "int"/);
  });

  test("--die between two entries fails, and leaves JSON whole", () => {
    const { status, stdout, stderr } = machscope(["parse", DSYM, "--die", "0x45", "--json"]);
    expect([status, JSON.parse(stdout).dwarf.dies]).toEqual([6, []]);
    expect(stderr).toContain("The nearest starts at 0x44");
  });
});
