// arm64e files as Apple's linker writes them. LLVM cannot read their fixups, so the judges are otool and the source.
import { expect, test } from "vitest";
import { Disassembler, MachOBinary } from "../../../src/index.js";
import { judgeChains, ourChains } from "../../support/judges/apple-judge.js";
import { fixture, fixtureSource } from "../../support/paths.js";
import { appleLink, compile } from "../../support/toolchain.js";
import { needTools } from "../../support/tools.js";

const CHAINS = fixture("libshapes-arm64e-chains.dylib");
const THREADED = fixture("libshapes-arm64e-threaded.dylib");

function expectAsInOtool(path, encoding) {
  const binary = MachOBinary.open(path);
  const judged = judgeChains(path, "arm64e");
  expect(judged.filter((row) => / [ID][AB] /.test(row)).length).toBeGreaterThan(4);
  expect([binary.fixups.encodings, ourChains(binary), binary.warnings]).toEqual([[encoding], judged, []]);
}

test.for(["arm64e-executable", "libshapes-arm64e-chains.dylib"])("the chains of %s equal otool's", (name, context) => {
  needTools(context, "apple-otool");
  expectAsInOtool(fixture(name), "DYLD_CHAINED_PTR_ARM64E_USERLAND24");
});

test("the chains of a program for iOS 14 equal otool's", (context) => {
  needTools(context, "clang", "apple-ld", "apple-otool");
  const object = compile(fixtureSource("arm64e-executable.s"), { target: "arm64e-apple-ios14" });
  const imports = ["_puts", "_strlen", "___stdoutp"];
  expectAsInOtool(appleLink([object], { platform: ["ios", "14.0", "14.0"], imports }), "DYLD_CHAINED_PTR_ARM64E");
});

// otool leaves out a threaded file's rebases, and prints key A where the pointer has B.
test("threaded binds give the same pointers as the chains of the same objects", () => {
  const [threaded, chains] = [THREADED, CHAINS].map((path) => MachOBinary.open(path));
  expect(threaded.fixups.encodings).toContain("threaded binds");
  expect([ourChains(threaded), threaded.warnings]).toEqual([ourChains(chains), []]);
});

test.for([CHAINS, THREADED])("pointers are signed as signed-pointers.m declares, file %#", (path) => {
  const binary = MachOBinary.open(path);
  const at = (name) => binary.symbol(name).address;
  const signed = (key, addressDiversity, diversity) => ({ key, addressDiversity, diversity });
  const pointers = [0n, 8n, 16n, 24n, 32n].map((offset) => binary.pointerAt(at("_signed_pointers") + offset));
  expect(pointers.map(({ target, symbol, addend, auth }) => ({ target, symbol, addend, auth }))).toEqual([
    { target: at("_twice"), auth: signed("IA", false, 0) },
    { symbol: "_imported_function", addend: 0n, auth: signed("IB", true, 0xbeef) },
    { target: at("_counter"), auth: signed("DA", false, 7) },
    { symbol: "_imported_table", addend: 0n, auth: signed("DB", true, 0xffff) },
    { symbol: "_imported_table", addend: 12n, auth: undefined },
  ]);
});

test.for([CHAINS, THREADED])("[super init] is noted through signed pointers and stubs, file %#", (path) => {
  const disassembler = new Disassembler(MachOBinary.open(path));
  const notes = [...disassembler.instructions(disassembler.findFunction("-[Shape init]"))].map(
    (each) => each.annotation,
  );
  expect(notes.join("\n")).toMatch(/_OBJC_CLASS_\$_Shape[^]*@selector\(init\)[^]*_objc_msgSendSuper2/);
});
