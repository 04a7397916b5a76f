import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import AdmZip from "adm-zip";
import { describe, expect, test } from "vitest";
import { parseCrashReport } from "../../../src/inspect/reports/formats/parse-report.js";
import { symbolicateCrashReport } from "../../../src/inspect/reports/symbolicate-report.js";
import {
  bytesOf,
  dsymOfAnotherBuild,
  dsymWith,
  folderWith,
  inDsym,
  OTHER_UUID,
  UUID,
} from "../../debug-info/crasher.js";
import { fixture } from "../../support/paths.js";

const [IPS, CRASH] = ["ips", "crash"].map((type) => readFileSync(new URL(`crasher.${type}`, import.meta.url), "utf8"));
const run = (report, search = [fixture("crasher.dwarf")]) =>
  symbolicateCrashReport(parseCrashReport(report), { search });
const stacksOf = ({ backtraces }) =>
  backtraces.map(({ frames }) =>
    frames.map((frame) => frame.frames.map((at) => `${at.function}:${at.line}`).join(" < ")),
  );

/** From crasher-frames.tsv: a thread's first frame at its address, and every other at the instruction before. */
const STACKS = [
  ["fail:23", "main:31"],
  ["load:3 < doubled:7 < read_twice:7", "main:27", ""],
  ["shapes::Square::area():10", "area:16", ""],
];

function zipOf(files) {
  const zip = new AdmZip();
  for (const [path, bytes] of Object.entries(files)) zip.addFile(path, bytes);
  return zip.toBuffer();
}

const utf32 = (text) => Buffer.from(Uint32Array.from(text, (character) => character.codePointAt(0)).buffer);
const quotedPrintable = (text) =>
  Buffer.from(text)
    .toString("latin1")
    .replace(/[=\x80-\xff]/g, (byte) => `=${byte.charCodeAt(0).toString(16).toUpperCase()}`)
    .replace(/(?:=..|.){40}/g, "$&=\n");

describe.each([
  ["a JSON report", IPS],
  ["a text report", CRASH],
])("%s", (_, report) => {
  test("has return addresses looked up at the call, without PAC bits", () => {
    const result = run(report);
    expect(stacksOf(result)).toEqual(STACKS);
    expect(result.backtraces[2].frames[1]).toMatchObject({
      address: 0x5a3c1581044003d4n,
      imageIndex: 0,
      imageOffset: 0x3d4,
    });
    expect(result.backtraces.map(({ thread, crashed }) => [thread, crashed])).toEqual([
      [undefined, false],
      [0, true],
      [1, false],
    ]);
    expect(result.backtraces[1].name).toBe("Dispatch queue: com.apple.main-thread");
    expect(result.fields).toMatchObject({
      Process: "Café Crasher [501]",
      "Exception Type": "EXC_BAD_ACCESS (SIGSEGV)",
    });
    expect(result.images[0]).toMatchObject({ name: "Café Crasher", uuid: UUID, arch: "arm64", size: 0x4000 });
    expect(result.missingImages.map(({ name }) => name)).toEqual(["libexample.dylib"]);
    expect(result.warnings).toEqual([]);
  });

  test("is printed with its frames filled in, and its other facts kept", () => {
    const { text } = run(report);
    expect(text).toMatch(/^0 +Café Crasher\s+0x0000000104400328 load \(crasher.h:3\) \[inlined\]$/m);
    expect(text).toMatch(/^1 +Café Crasher\s+0x0000000104400364 main \+ 24 \(crasher.c:27\)$/m);
    expect(text).toMatch(/^2 +libexample.dylib\s+0x0000000180001234 start \+ 4$/m);
    expect(text).toContain("x1: 0xfffffffffffffff1");
  });

  test("can be symbolicated again, with or without the dSYM", () => {
    const { text } = run(report);
    expect(stacksOf(run(text))).toEqual(STACKS);
    expect([run(text).text, run(text, []).text, run(text, [fixture("crasher-stripped")]).text]).toEqual([
      text,
      text,
      text,
    ]);
  });

  test.each(
    Object.entries({
      "a BOM": (text) => Buffer.from(`\ufeff${text}`),
      "UTF-16": (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"),
      "UTF-16 with no mark": (text) => Buffer.from(text, "utf16le"),
      "big-endian UTF-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
      "UTF-32": (text) => utf32(`\ufeff${text}`),
      "a terminal's colours": (text) => text.replace(/^.+$/gm, "\x1b[32m$&\x1b[0m"),
      "CR alone": (text) => text.replaceAll("\n", "\r"),
      "spaces at line ends": (text) => text.replaceAll("\n", " \n"),
      "no-break spaces": (text) => text.replaceAll(" ", "\xa0"),
      "a mail around it": (text) => `Subject: a crash\nVersion: 2\n\nIt said {"oops\n\n${text}\n-- \nA. Tester\n`,
      "quoting in a reply": (text) => `Look:\n\n${text.replace(/^/gm, "> ")}\nThanks`,
      "quoted-printable": (text) => `Content-Transfer-Encoding: quoted-printable\n\n${quotedPrintable(text)}`,
    }),
  )("gives the same result with %s", (_, change) => expect(run(change(report))).toEqual(run(report)));

  test("gives the same frames and images after a mail program wrapped it", () => {
    const wrapped = run(report.replace(/(?=.{73})(.{1,72}) +(?=\S)/g, "$1\n"));
    expect([stacksOf(wrapped), wrapped.images]).toEqual([STACKS, run(report).images]);
  });

  test("in Windows-1252 gives the same text, and says that it guessed", () => {
    const { text, warnings } = run(Buffer.from(report, "latin1"));
    expect([text, warnings[0].message]).toEqual([run(report).text, expect.stringContaining("Windows-1252")]);
  });

  test("that comes twice is read once, with a warning", () => {
    const result = run(report + report);
    expect([stacksOf(result), result.warnings[0].message]).toEqual([STACKS, expect.stringContaining("more than one")]);
  });

  test("cannot steer a terminal", () => {
    const { text } = run(report.replaceAll("Café", report === IPS ? "\\u001b[2J" : "\x1b[2J"));
    expect([text.includes("\x1b"), text.includes("\\x1b[2J")]).toEqual([false, true]);
  });
});

describe("other layouts", () => {
  test("Console's copy is read from its JSON, or from the translation if that was cut off", () => {
    const both = `Translated Report (Full Report Below)\n\n${CRASH}\n-----------\nFull Report\n-----------\n\n${IPS}`;
    expect([run(both), run(both.slice(0, -200))]).toEqual([run(IPS), run(CRASH)]);
  });

  test("an older .ips file is a line of JSON above a text report", () => {
    expect(run(`{"bug_type":"109","name":"Crasher"}\n${CRASH}`)).toEqual(run(CRASH));
  });

  const macReport = (address) => `Process:  Crasher [7]\nOS Version:  Mac OS X 10.15 (19A000)\n
Thread 0 Crashed:: Dispatch queue: main
0   com.example.crasher   \t${address} 0x104400000 + 840\n
Binary Images:
       0x104400000 -        0x104403fff +com.example.crasher (1.0 - 7) <${UUID}> /Applications/My App.app/Crasher
    0x7fff20000000 -     0x7fff20000fff  libold.dylib ??? (???) /usr/lib/libold.dylib
               0x0 - 0xffffffffffffffff ??? (*) <00000000-0000-0000-0000-000000000000> ???`;

  test("a Mac's report names images by identifier and version", () => {
    const result = run(macReport("0x0000000104400348"));
    expect(result.backtraces).toMatchObject([{ crashed: true, name: "Dispatch queue: main" }]);
    expect(stacksOf(result)).toEqual([["give_up:17"]]);
    expect(result.images.map(({ name, path }) => [name, path])).toEqual([
      ["com.example.crasher", "/Applications/My App.app/Crasher"],
      ["libold.dylib", "/usr/lib/libold.dylib"],
      ["???", undefined],
    ]);
  });

  test("on a Mac, PAC starts at bit 47: a heap address is not cut down to fit an image", () => {
    expect(stacksOf(run(macReport("0x0012800104400348")))).toEqual([["give_up:17"]]);
    expect(stacksOf(run(macReport("0x0000600104400348")))).toEqual([[""]]);
  });

  test("JSON frames that were inlined count as one, so the first is still no return address", () => {
    const inlined =
      '{"imageOffset":808,"imageIndex":0,"symbol":"load","inline":true,"sourceFile":"a.h","sourceLine":3},';
    const report = IPS.replace('{"imageOffset":808', `${inlined}$&`);
    expect(stacksOf(run(report))).toEqual(STACKS);
    expect(run(report, []).text).toContain("load (a.h:3) [inlined]");
  });

  test("a backtrace that JSON holds as text is filled in too", () => {
    const report = IPS.replace('"asi"', '"asiBacktraces":["0   Crasher   0x0000000104400364 Crasher + 868"],$&');
    expect(stacksOf(run(report))[0]).toEqual(["main:27"]);
  });

  test("Swift names are as short as Apple's own", () => {
    const dsym = dsymWith("__debug_str", (bytes) => bytes.write("$s3App3BoxV4areaSiyF\0", bytes.indexOf("_ZN6shapes")));
    expect(stacksOf(run(IPS, [folderWith({ dsym })]))[2][0]).toBe("Box.area():10");
  });

  test("a report cut off before its images says so", () => {
    const result = run(CRASH.split("Binary Images")[0]);
    expect(result.warnings).toMatchObject([
      { code: "DAMAGED_FILE", message: expect.stringContaining("Binary Images") },
    ]);
  });

  test.each([
    ["", "UNSUPPORTED_FORMAT", "is empty"],
    ["Dear all,", "UNSUPPORTED_FORMAT", "is not a crash report"],
    ['{"bug_type":"298"}\n{"processes":[]}', "UNSUPPORTED_FORMAT", 'type "298"'],
    ["{\\rtf1 Thread 0", "UNSUPPORTED_FORMAT", "rich text"],
    ["\n".repeat(300_000), "LIMIT_EXCEEDED", "too many"],
    ['{"callStackTree":{"callStacks":[{"sampleCount":NaN}]}}', "DAMAGED_FILE", "or edited"],
    [IPS.slice(0, 900), "DAMAGED_FILE", "cut short"],
  ])("what is no whole report is refused (%#)", (text, code, words) => {
    expect(() => parseCrashReport(text)).toThrow(
      expect.objectContaining({ code, message: expect.stringContaining(words) }),
    );
  });
});

describe("the search", () => {
  const dsym = bytesOf("crasher.dwarf");

  test.each(
    Object.entries({
      "a folder, under any name": { "a/b/blob": dsym },
      "an .xcarchive, before the app": {
        "A.xcarchive/Products/A.app/A": "crasher-stripped",
        [inDsym("A.xcarchive/dSYMs/A.app")]: dsym,
      },
      "a zip": { "dSYMs.zip": zipOf({ [inDsym("A.app")]: dsym }) },
      "a zip in a zip": { "all.zip": zipOf({ "dSYMs.zip": zipOf({ [inDsym("A.app")]: dsym }) }) },
      "a binary's debug map": { crasher: "crasher", "crasher.o": "crasher.o", "crasher-shapes.a": "crasher-shapes.a" },
    }),
  )("finds DWARF in %s", (_, files) => {
    const result = run(IPS, [folderWith(files)]);
    expect([stacksOf(result), result.images[0].hasDebugInfo, result.warnings]).toEqual([STACKS, true, []]);
  });

  test("never uses another build, and names it", () => {
    const result = run(IPS, [folderWith({ "Café Crasher": dsymOfAnotherBuild() })]);
    expect(stacksOf(result).flat().join("")).toBe("");
    expect(result.missingImages[0]).toMatchObject({ uuid: UUID, otherBuilds: [{ uuid: OTHER_UUID }] });
    expect(result.text).toContain("0x0000000104400364 0x104400000 + 868");
  });

  test("falls back to symbols, with a warning, where DWARF is damaged", () => {
    const result = run(IPS, [folderWith({ dsym: dsymWith("__debug_info", (bytes) => bytes.fill(0xee)) })]);
    expect(result.text).toMatch(/0x0000000104400364 main \+ 24$/m);
    expect(result.warnings[0]).toMatchObject({ code: "DAMAGED_FILE", structure: ".debug_info" });
  });

  test.skipIf(process.platform === "win32")("goes on past a broken zip and a loop of links", () => {
    const folder = folderWith({ "a.zip": Buffer.from("PK\x03\x04 cut off"), "b.zip": zipOf({ dsym }) });
    symlinkSync(folder, join(folder, "loop"));
    const result = run(IPS, [folder]);
    expect([stacksOf(result), result.warnings.map(({ code }) => code)]).toEqual([STACKS, ["FILE_UNREADABLE"]]);
  });

  test("refuses a path that does not exist", () => {
    expect(() => run(IPS, [fixture("nowhere")])).toThrow(expect.objectContaining({ code: "FILE_NOT_FOUND" }));
  });
});
