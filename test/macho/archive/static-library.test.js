import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { MachOBinary, openImage, StaticLibrary } from "../../../src/index.js";
import { compareWithLLVM } from "../../support/judges/archive-judge.js";
import { fixture } from "../../support/paths.js";
import { needTools } from "../../support/tools.js";
import { failure } from "../../input/support.js";

const UNIVERSAL = fixture("libuniversal.a");

test.for(["arm64", "i386"])("the %s members agree with LLVM", (architecture, context) => {
  needTools(context, "llvm-ar", "llvm-lipo", "llvm-objdump", "llvm-nm");
  for (const [ours, theirs] of Object.values(compareWithLLVM(StaticLibrary.open(UNIVERSAL, { architecture })))) {
    expect(theirs).not.toEqual([]);
    expect(ours).toEqual(theirs);
  }
});

test("a slice may be an archive, with BSD long names and with one name twice", () => {
  const library = StaticLibrary.open(UNIVERSAL);
  expect(library).toMatchObject({ arch: "arm64", architectures: ["i386", "arm64"], warnings: [] });
  expect(library.members.map(({ id }) => id)).toEqual(["symbols.o", "a-name-longer-than-sixteen.o", "symbols.o#2"]);
  expect(openImage(UNIVERSAL, { member: "symbols.o" }).symbol("_exported")).toBeDefined();
  expect(openImage(UNIVERSAL, { member: "symbols.o#2" }).symbol("_exported")).toBeUndefined();
});

test("a member must be picked, unless it is the only one", () => {
  expect(() => openImage(UNIVERSAL)).toThrow(failure("INVALID_ARGUMENT", /3 members.*--member: symbols.o/));
  expect(() => openImage(UNIVERSAL, { member: "symbol.o" })).toThrow(failure("FILE_NOT_FOUND", /mean "symbols.o"/));
  expect(openImage(UNIVERSAL, { architecture: "i386" }).path).toBe(`${UNIVERSAL}(symbols-i386.o)`);
  expect(() => MachOBinary.open(UNIVERSAL)).toThrow(failure("UNSUPPORTED_FORMAT", /is a static library/));
});

test("GNU names, odd sizes and ELF members are read", () => {
  const library = StaticLibrary.open(fixture("libgnu.a"));
  expect(library.arch).toBe("arm64");
  expect(Buffer.from(library.readMemberData(library.member("odd.txt"))).toString()).toBe("odd");
  expect(library.openMember("a-name-longer-than-sixteen.o").format).toBe("elf");
  expect(() => library.openMember("odd.txt")).toThrow(failure("UNSUPPORTED_FORMAT", /"odd.txt": is a text file/));
  expect(() => StaticLibrary.open(library.path, { architecture: "ppc" })).toThrow(failure("ARCHITECTURE_NOT_FOUND"));
});

test("a library and its members close apart", () => {
  const library = StaticLibrary.open(UNIVERSAL);
  library.openMember("symbols.o").close();
  const member = library.openMember("symbols.o");
  library.close();
  expect(member.symbol("_exported")).toBeDefined();
  expect(() => library.openMember("symbols.o")).toThrow(failure("CLOSED"));
});

test("the members before a cut are kept", () => {
  const library = StaticLibrary.from(readFileSync(fixture("libgnu.a")).subarray(0, 1000));
  expect(library.members.map(({ name }) => name)).toEqual(["odd.txt"]);
  expect(library.warnings).toEqual([failure("DAMAGED_FILE", /past the end of the file/)]);
});

test.for([
  ["#1/99", "4"],
  ["/99", "4"],
  ["a.o", "-60"],
])("a member named %s of size %s is damage", ([name, size]) => {
  const { members, warnings } = StaticLibrary.from(
    Buffer.from(`!<arch>\n${name.padEnd(48)}${size.padEnd(10)}\`\ndata`),
  );
  expect([members, warnings]).toEqual([[], [failure("DAMAGED_FILE")]]);
});
