import { describe, expect, test } from "vitest";
import { formOf } from "../../../src/disasm/engine/engine.js";
import { Trait } from "../../../src/disasm/engine/facts.js";
import { effectsOf } from "../../../src/disasm/arm64/tables/effects.js";
import { allRows } from "../../../src/disasm/arm64/rows/index.js";
import { ARM64Disassembler, decodeARM64, Disassembler, MachOBinary } from "../../../src/index.js";
import { fixture, SAMPLE } from "../../support/paths.js";
import { randomWords } from "../../support/random.js";

const library = MachOBinary.open(fixture("libflow.dylib"));
const disassembler = new ARM64Disassembler(library);
const notesOf = (name, from = disassembler) =>
  from.disassembleFunction(name).flatMap(({ annotation }) => annotation ?? []);
/** The first operand of each load that was named. */
const namedLoads = (name) =>
  disassembler.disassembleFunction(name).flatMap(({ mnemonic, operands, annotation }) => {
    return mnemonic === "ldr" && annotation ? operands[0].text : [];
  });

describe("references", () => {
  test("are named by what they reach", () => {
    expect(notesOf("_pair")).toEqual([
      '"one \\"line\\"\\n"',
      "_counter",
      "_counter",
      "_imported",
      "_imported",
      '@"two"',
      '@"世界"',
      "_OBJC_CLASS_$_NSArray",
      "@selector(count)",
      "_objc_msgSend$setValue:forKey:",
    ]);
  });

  test("name a message stub by its selector when its symbol is gone", () => {
    const stripped = MachOBinary.open(fixture("libflow-stripped.dylib"));
    expect(stripped.symbol("_objc_msgSend$setValue:forKey:")).toBeUndefined();
    expect(notesOf("_pair", new Disassembler(stripped)).at(-1)).toBe("_objc_msgSend$setValue:forKey:");
  });

  test("are the same when the listing starts between the two halves", () => {
    const { address } = disassembler.findFunction("_pair");
    expect(disassembler.disassembleRange(address + 4n, address + 8n)[0].annotation).toContain("one");
  });

  test("in an object file are the relocations' symbols", () => {
    for (const arch of ["arm64e", "i386"]) {
      const notes = notesOf("_exported", new Disassembler(MachOBinary.open(fixture(`symbols-${arch}.o`))));
      expect(notes).toEqual(expect.arrayContaining(["_imported", "_maybe_imported", '"plain text"']));
    }
  });

  test("follow the slide", () => {
    const slid = new Disassembler(library, { slide: 0x7000_0000_0000n });
    const [, add] = slid.disassembleFunction("_pair");
    const [, unslid] = disassembler.disassembleFunction("_pair");
    expect(add).toMatchObject({ annotation: unslid.annotation, reference: unslid.reference + 0x7000_0000_0000n });
  });
});

describe("a register is forgotten", () => {
  test("when it is overwritten", () => expect(namedLoads("_overwritten")).toEqual([]));
  test("when a call may change it", () => expect(namedLoads("_across_call")).toEqual(["w1"]));
  test("when one path changes it", () => expect(namedLoads("_paths")).toEqual(["w1"]));
  test("when a later round of a loop changes it", () => expect(namedLoads("_loop")).toEqual(["w1"]));
  test("when a jump table leads past where it is set", () => expect(namedLoads("_switch")).toEqual(["w1"]));
});

describe("jump tables", () => {
  test("give their cases", () => {
    const listing = disassembler.disassembleFunction("_switch");
    const branch = listing.findIndex(({ mnemonic }) => mnemonic === "br");
    expect(listing[branch].annotation).toMatch(/^jump table/);
    expect(listing[branch].cases).toEqual(listing.slice(branch + 1, branch + 4).map(({ address }) => address));
  });

  test("in code are shown as data", () => {
    expect(disassembler.disassembleFunction("_inline_switch").slice(-3)).toMatchObject([
      { mnemonic: "ret" },
      { category: "data", encoding: 12, annotation: "jump table" },
      { category: "data", encoding: 16, annotation: "jump table" },
    ]);
  });
});

test("svc #0x80 names its call, by XNU's numbers", () => {
  expect(notesOf("_system_calls")).toEqual(["system call 26: ptrace", "Mach trap 28: task_self"]);
});

describe("PAC notes", () => {
  test("give the operation, key, modifier and discriminator", () => {
    expect(notesOf("_signing")).toEqual([
      "[PAC: sign lr with key IB and sp]",
      "[PAC: sign x0 with key IA and x17 (discriminator 0x2abe)]",
      "[PAC: authenticate x16 with key DA and x17 (address and discriminator 0x6ae1)]",
      "[PAC: authenticate x8 with key IA and x17 (address and discriminator 0x6ae1), then call]",
      "[PAC: authenticate x8 with key IA and x17, then call]",
      "[PAC: strip the signature from x0]",
      "[PAC: authenticate x1 with key DA and zero, then load]",
      "[PAC: authenticate x2 with key IA and zero, then jump]",
      "[PAC: authenticate lr with key IB and sp, then return]",
    ]);
    expect(notesOf("_signing", new Disassembler(library, { annotatePAC: false }))).toEqual([]);
  });

  test("cover every instruction that signs, authenticates or strips", () => {
    const random = randomWords(3);
    const fills = allRows().flatMap(({ mask, value }) => Array.from({ length: 16 }, () => (random() & ~mask) | value));
    const hints = Array.from({ length: 128 }, (_, number) => 0xd503201f | (number << 5));
    const words = [...fills, ...hints].filter((word) =>
      /^(x?pac(?!m)|aut|bl?ra|e?reta|ldra)/.test(decodeARM64(word).mnemonic),
    );
    expect(words.length).toBeGreaterThan(100);
    expect(
      words
        .filter((word) => !(effectsOf(formOf(word)).traits & Trait.HasPac))
        .map((word) => decodeARM64(word).mnemonic),
    ).toEqual([]);
  });

  test("resolve an authenticated stub", () => {
    const binary = MachOBinary.open(fixture("arm64e-executable"));
    const [{ name, address, size }] = binary.stubs;
    const branch = [...new Disassembler(binary).instructions({ address, size })].at(-1);
    expect(branch.annotation).toMatch(
      new RegExp(`^${name} \\(signed with key IA and its address\\) \\[PAC: authenticate x16`),
    );
  });
});

test.for([[fixture("libflow.dylib")], [SAMPLE], [fixture("symbols-arm64e.o")]])(
  "both listings agree on notes: %#",
  ([path]) => {
    const binary = MachOBinary.open(path);
    const paint = (text) => `\x1b[1m${text}\x1b[22m`;
    const coloured = new Disassembler(binary, { colors: { address: paint, label: paint, note: paint } });
    const chunks = [];
    coloured.writeListing(binary.section("__text"), (chunk) => chunks.push(Buffer.from(chunk)));
    const lines = coloured
      .disassembleSection()
      .flatMap((item) => [
        ...(item.label ? ["", paint(`${item.demangledLabel ?? item.label}:`)] : []),
        coloured.format(item),
      ]);
    expect(`\n${Buffer.concat(chunks)}`).toBe(`${lines.join("\n")}\n`);
  },
);
