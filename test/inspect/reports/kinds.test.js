import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parseCrashReport } from "../../../src/inspect/reports/formats/parse-report.js";
import { symbolicateCrashReport } from "../../../src/inspect/reports/symbolicate-report.js";
import { dsymOfAnotherBuild, folderWith, JUDGED, UUID } from "../../debug-info/crasher.js";
import { framesIn, framesOnly, REPORTS, spindumpProcess } from "../../support/builders/reports.js";
import { machscope } from "../../support/cli.js";
import { positionsOf } from "../../support/judges/dwarf-judge.js";
import { fixture } from "../../support/paths.js";
import { scratchFile } from "../../support/scratch.js";

const DSYM = fixture("crasher.dwarf");
const IMAGE = { name: "Café Helper (GPU)", uuid: UUID };
const CRASHER = { name: "crasher", uuid: UUID };
/** The leaf is the first instruction of a function, so looking it up as a caller would give another. */
const STACK = [0x328, 0x364];
const LINES = ["load:3 < doubled:7 < read_twice:7", "main:27"];

const run = (text, options = { search: [DSYM] }) => symbolicateCrashReport(parseCrashReport(text), options);
const summary = ({ frames }) => frames.map((at) => `${at.function}:${at.line}`).join(" < ");
const stackOf = (result, image = IMAGE) => framesIn(result, image).map(summary);
const messagesOf = ({ warnings }) => warnings.map(({ message }) => message).join("\n");

describe.each(Object.entries(REPORTS))("%s", (kind, write) => {
  // Every frame of leaks is a caller.
  const offsets = kind === "leaks" ? [STACK[0] + 4, STACK[1]] : STACK;
  const report = write(IMAGE, offsets);
  const isJson = report.startsWith("{");

  test("has llvm-symbolizer's frames, for a leaf and for the caller at every instruction", () => {
    const callers = JUDGED.map(({ address }) => Number(address - 0x100000000n) + 4);
    const result = run(write(IMAGE, [offsets[0], ...callers]), { search: [DSYM], demangle: false });
    const rows = framesIn(result, IMAGE).map(({ frames }) => [
      frames.map(({ name }) => name).join(" < "),
      positionsOf(frames),
    ]);
    expect(rows).toEqual([JUDGED[0], ...JUDGED].map(({ names, positions }) => [names, positions]));
    expect([result.kind, result.warnings]).toEqual([kind.split(" ")[0], []]);
  });

  test("is left as it is by a second run, with or without the dSYM", () => {
    const { text } = run(report);
    expect(text).toMatch(/doubled.*crasher.h:7.*\[inlined\]/);
    expect([run(text).text, run(text, {}).text, stackOf(run(text))]).toEqual([text, text, LINES]);
  });

  test.skipIf(isJson)("keeps each line that it does not rewrite", () => {
    expect(run(report, {}).text).toBe(`${report.trimEnd()}\n`);
    const kept = run(report).text.split("\n");
    const lost = report.split("\n").filter((line) => !kept.includes(line));
    expect(lost).toEqual([expect.stringContaining(IMAGE.name), expect.stringContaining(IMAGE.name)]);
  });

  test.each(
    Object.entries({
      CRLF: (text) => text.replaceAll("\n", "\r\n"),
      "a byte order mark": (text) => Buffer.from(`\ufeff${text}`),
      "UTF-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
      "a title above it": (text) => `The report from Tuesday\n=======\n\n${text}`,
      "a mail's quoting": (text) => `On Monday you wrote:\n\n${text.replace(/^/gm, "> ")}\nThanks`,
      "quoting twice": (text) => `> Earlier:\n${text.replace(/^/gm, ">> ")}`,
      "Markdown's fences": (text) => `See:\n\`\`\`\n${text}\`\`\`\nAny idea?\n`,
    }),
  )("gives the same result with %s", (_, change) => expect(run(change(report))).toEqual(run(report)));

  test.each(
    Object.entries({
      "tabs turned to spaces": (text) => text.replaceAll("\t", "    "),
      "an indented block": (text) => text.replace(/^/gm, "    "),
      "wrapped lines": (text) => text.replace(/(?=.{73})(.{1,72}) +(?=\S)/g, "$1\n"),
    }),
  )("gives the same frames with %s", (_, change) => {
    expect([stackOf(run(change(report))), run(change(report)).warnings]).toEqual([LINES, []]);
  });

  test("cut anywhere, gives a typed error or no wrong frame", () => {
    const seen = new Set();
    for (let end = 0; end < report.length; end += 7) {
      try {
        const { backtraces } = run(report.slice(0, end));
        for (const frame of backtraces.flatMap(({ frames }) => frames)) seen.add(frame.frames.at(-1)?.function);
      } catch (error) {
        expect(error.code).toMatch(/^(DAMAGED_FILE|UNSUPPORTED_FORMAT)$/);
      }
    }
    expect(seen).toEqual(new Set([undefined, "read_twice", "main"]));
  });
});

describe("the Organizer's inlined frames", () => {
  const organizer = (...rows) => {
    const lines = rows.map(([offset, text], index) => `${index}   crasher  \t0x104400${offset.toString(16)} ${text}\n`);
    return REPORTS.crash(CRASHER, []).replace(/^0 +dyld.*\n/m, lines.join(""));
  };
  const chain = (offset) =>
    ["load + 0 (crasher.h:3)", "doubled + 0 (crasher.h:7)", "read_twice + 4 (crasher.c:7)"].map((text) => [
      offset,
      text,
    ]);

  test("are one frame, and keep their numbers", () => {
    const result = run(organizer(...chain(0x328), [0x364, "main + 24 (crasher.c:27)"]));
    expect(stackOf(result, CRASHER)).toEqual(LINES);
    expect(result.text.match(/^\d.*/gm).map((line) => line.replace(/ .*0x\w+/, ""))).toEqual([
      "0 load (crasher.h:3) [inlined]",
      "1 doubled (crasher.h:7) [inlined]",
      "2 read_twice + 0 (crasher.c:7)",
      "3 main + 24 (crasher.c:27)",
    ]);
  });

  test("are not confused with recursion", () => {
    const main = [0x364, "main + 24 (crasher.c:27)"];
    const result = run(organizer([0x348, "give_up + 0"], ...chain(0x32c), ...chain(0x32c), main, main));
    expect(stackOf(result, CRASHER)).toEqual(["give_up:17", LINES[0], LINES[0], "main:27", "main:27"]);
    expect(stackOf(run(REPORTS.crash(IMAGE, [0x348, 0x32c, 0x32c])))).toEqual(["give_up:17", LINES[0], LINES[0]]);
  });
});

describe("call trees", () => {
  const sampleLine = (indent, offset, count = 5) =>
    `${indent}${count} ???  (in crasher)  load address 0x104400000 + 0x${offset.toString(16)}  [0x104400${offset.toString(16)}]`;

  test("each leaf of a branching tree is looked up as it is, and the lists under it follow the tree", () => {
    const joined = "    +   2 main  (in crasher) + 8,12,...  [0x104400354,0x104400358,...]";
    const tree = [
      sampleLine("    + ", 0x34c, 12),
      sampleLine("    + ! ", 0x348),
      sampleLine("    + ! ", 0x328),
      joined,
    ];
    const lists = [
      "Total number in stack:",
      sampleLine("     ", 0x34c),
      "Sort by top of stack:",
      `${sampleLine("  ", 0x34c, "")}   7`,
    ];
    const result = run(REPORTS.sample(CRASHER, []).replace(/^ +\+ 10 start.*/m, [...tree, ...lists].join("\n")));
    const rows = result.backtraces.map(({ frames }) =>
      frames.map((at) => [at.depth, at.sampleCount, at.frames.at(-1).function]),
    );
    // prettier-ignore
    expect(rows).toEqual([
      [[0, 12, "give_up"], [1, 5, "give_up"], [1, 5, "read_twice"], [1, 2, "main"]],
      [[0, 5, "give_up"]],
      [[0, 7, "main"]],
    ]);
    expect(result.text).toContain(`\n    + ! 5 give_up  (in crasher) + 0  [0x104400348]  crasher.c:17\n`);
    expect(result.text).toContain(joined);
  });

  test("each process of a spindump has its own images, and the heaviest stack borrows them", () => {
    const other = { name: "other", uuid: UUID.replace("4C4C", "1111") };
    const heaviest = ["  9  ??? (crasher + 868) [0x200000364]", "  9  ??? (crasher + 808) [0x200000328]", ""];
    const processes = [
      spindumpProcess(other, STACK),
      spindumpProcess(CRASHER, STACK, 0x200000000),
      spindumpProcess(CRASHER, STACK),
    ];
    const text = ['{"bug_type":"202"}', "Heaviest stack for the target process:", heaviest, ...processes]
      .flat()
      .join("\n");
    const stacks = run(text.replace("0x200ffffff", "???")).backtraces.map(({ frames }) =>
      frames.map(summary).filter(Boolean).reverse(),
    );
    expect(stacks).toEqual([LINES, [], LINES, LINES]);
  });

  test("each diagnostic of a MetricKit payload is a run of its own, also once it is text", () => {
    const [first, second] = [{ name: "crasher", uuid: UUID.replace("4C4C", "1111") }, CRASHER].map((image) =>
      JSON.parse(REPORTS.metrickit(image, STACK)),
    );
    const result = run(JSON.stringify([first, second]));
    for (const { backtraces } of [result, run(result.text)]) {
      expect(backtraces.map(({ frames }) => frames.map(summary).filter(Boolean))).toEqual([[], LINES]);
    }
  });
});

test("a stack of leaks on one line is unfolded", () => {
  const line =
    "\tCall stack: 0x180006000 (dyld) start | 0x104400364 (crasher) 0x104400364 | 0x10440032c | 0x180001000 (libsystem_malloc.dylib) malloc";
  const { backtraces, text } = run(REPORTS.leaks(CRASHER, []).replace(/^STACK OF.*\n.*/m, line));
  expect(backtraces[0].frames.map(summary)).toEqual(["", ...LINES, ""]);
  expect(run(text).text).toBe(text);
});

describe("frames with no list of images", () => {
  const paste = framesOnly(CRASHER, STACK);

  test.each([
    ["a load address and an offset", paste],
    ["the image's name and an offset", paste.replaceAll("0x104400000 +", "crasher +")],
    ["one frame that gives the load address", paste.replace("0x104400000 + 868", "???")],
    [
      "a sample's lines",
      REPORTS.sample(CRASHER, STACK)
        .match(/^ +\+.*/gm)
        .join("\n"),
    ],
    [
      "a spindump's lines",
      REPORTS.spindump(CRASHER, STACK)
        .match(/^ +10 .*/gm)
        .join("\n"),
    ],
  ])("are found by name, from %s", (_, text) => {
    const result = run(text);
    expect(stackOf(result, CRASHER)).toEqual(LINES);
    expect(messagesOf(result)).toMatch(/no "Binary Images" list[^]*no UUID for crasher, so none was checked/);
    expect(run(result.text).text).toBe(result.text);
  });

  test("are left alone where two builds have the name", () => {
    const result = run(paste, {
      search: [folderWith({ "a/crasher": "crasher.dwarf", "b/crasher": dsymOfAnotherBuild() })],
    });
    expect([result.text, messagesOf(result)]).toEqual([paste, expect.stringContaining("2 builds")]);
  });

  test("keep a name of their own that the file does not bear out", () => {
    expect(run(paste.replace("0x104400000 + 868", "elsewhere + 8")).text).toContain("elsewhere + 8");
  });

  test("are placed in the user's binary by a symbol, or by a load address", () => {
    const bare = framesOnly({ name: "com.example.app" }, STACK).replaceAll(/0x104400000 \+ \d+/g, "???");
    const stack = (text, options) => stackOf(run(text, { image: DSYM, ...options }), { name: "com.example.app" });
    expect(stack(bare.replace("364 ???", "364 main + 24"))).toEqual(LINES);
    expect(stack(bare, { loadAddress: 0x104400000n })).toEqual(LINES);
    expect(() => stack(bare)).toThrow(/Give its load address/);
  });

  test("the command takes the binary with --image, and its whole output again", () => {
    const first = machscope(["symbolicate", scratchFile("paste.txt", framesOnly(IMAGE, STACK)), "--image", DSYM]);
    expect(first).toMatchObject({ status: 0, stdout: expect.stringContaining("main + 24 (crasher.c:27)") });
    expect(first.stderr).toContain("none was checked");
    expect(machscope(["symbolicate", scratchFile("again.txt", first.stdout), "--image", DSYM]).stdout).toBe(
      first.stdout,
    );
  });
});

describe("an .ips file", () => {
  const ips = readFileSync(new URL("crasher.ips", import.meta.url), "utf8");

  test("cut in its images gives the frames of those that are whole", () => {
    const result = run(ips.slice(0, ips.indexOf("aaaaaaaa-")));
    expect(result.backtraces[1].frames.map(summary)).toEqual([...LINES, ""]);
    expect(result.warnings).toMatchObject([{ code: "DAMAGED_FILE", message: expect.stringContaining("cut short") }]);
  });

  test("cut before its images takes the program's UUID from its first line", () => {
    const result = run(ips.slice(0, ips.indexOf('{"id":2')).replace('"bug_type"', `"slice_uuid":"${UUID}",$&`));
    expect(result.backtraces[1].frames.map(summary)).toEqual([...LINES, ""]);
    expect(messagesOf(result)).toContain("taken to be Café Crasher's");
    expect(run(result.text).text).toBe(result.text);
  });

  test("keeps Responsible, and has Intel's registers apart and in Apple's order", () => {
    const state = '{"r13":{"value":13},"rflags":{"value":2},"rax":{"value":1},"rip":{"value":3},"rdi":{"value":4}}';
    const intel = ips.replace(/"threadState":.*?"frames"/, `"threadState":${state},"frames"`);
    const { text } = run(intel.replace('"pid"', '"responsibleProc":"Xcode","responsiblePid":9,$&'));
    expect(text).toMatch(/^Responsible: +Xcode \[9\]$/m);
    expect(text.match(/(?<=\s)r\w+(?=: 0x)/g)).toEqual(["rax", "rdi", "r13", "rip", "rflags"]);
  });
});

test("images may be under several headings, with their package after the path", () => {
  const report = REPORTS.crash(CRASHER, STACK)
    .replace("Images:", "Images (dpkg):")
    .replace(/crasher\n(?= +0x18)/, 'crasher {"name":"a b"}\n\nBinary Images (Other):\n');
  const result = run(report);
  expect([stackOf(result, CRASHER), result.images.map(({ path }) => path)]).toEqual([
    LINES,
    ["/Applications/crasher", "/usr/lib/dyld"],
  ]);
});

test("of an .xccrashpoint, the newest report is read and the others are named", () => {
  const logs = "A.xccrashpoint/Filters/Filter_1/Logs";
  const [older, newer] = [[0x348], STACK].map((offsets) => Buffer.from(REPORTS.crash(IMAGE, offsets)));
  const folder = folderWith({ [`${logs}/2025-01-01.crash`]: older, [`${logs}/2025-02-01.crash`]: newer });
  const { status, stdout, stderr } = machscope(["symbolicate", join(folder, "A.xccrashpoint"), "--search", DSYM]);
  expect([status, stdout.includes("read_twice"), stdout.includes("give_up")]).toEqual([0, true, false]);
  expect(stderr).toContain("2025-01-01.crash");
});
