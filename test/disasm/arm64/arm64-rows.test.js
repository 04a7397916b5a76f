import { describe, expect, test } from "vitest";
import { Tally } from "../../../conformance/tally.js";
import { formOf } from "../../../src/disasm/engine/engine.js";
import { allRows, groupOf } from "../../../src/disasm/arm64/rows/index.js";
import { Probe, syntaxOf } from "../../../src/disasm/arm64/syntax.js";
import * as library from "../../../src/index.js";
import {
  assembleWords,
  exceptionFor,
  judgeWords,
  listWords,
  objectOfWords,
  tallyWords,
} from "../../support/judges/arm64-judge.js";
import { randomWords } from "../../support/random.js";
import { needTools } from "../../support/tools.js";

const { ARM64Disassembler, decodeARM64, MachOBinary } = library;

const FILLS = 56;
const rows = allRows();

/** A random word of a row. Aliases hang on fields that are all zeros or all ones, so those come often. */
function fill(row, random) {
  let word = random();
  for (const { shift, width } of row.fields.values()) {
    const [choice, mask] = [random() % 8, (2 ** width - 1) << shift];
    word = choice === 0 ? word & ~mask : choice === 1 ? word | mask : word;
  }
  return ((word & ~row.mask) | row.value) >>> 0;
}

function fillsOf(row, random) {
  const words = Array.from({ length: FILLS }, () => fill(row, random));
  const isReached = () => words.some((word) => formOf(word)?.row === row);
  for (let tries = 0; tries < 10_000 && !isReached(); tries++) words[0] = fill(row, random);
  return words;
}

const random = randomWords(7);
const words = rows.flatMap((row) => fillsOf(row, random));

function textOf(word) {
  const { mnemonic, operands } = decodeARM64(word);
  return `${mnemonic} ${operands.map((operand) => operand.text).join(", ")}`.trim();
}

describe("the encoding rows", () => {
  test("are each reached", () => {
    const reached = new Set(words.map((word) => formOf(word)?.row));
    expect(rows.filter((row) => !reached.has(row)).map(({ pattern }) => pattern)).toEqual([]);
  });

  test("never both claim a word", () => {
    const canMeet = (first, second) => ((first.value ^ second.value) & first.mask & second.mask) === 0;
    const claims = (row, word) => syntaxOf(row, new Probe(word)) !== undefined;
    const overlap = (first, second) => {
      const both = { fields: first.fields, mask: first.mask | second.mask, value: first.value | second.value };
      return Array.from({ length: FILLS }, () => fill(both, random)).some(
        (word) => claims(first, word) && claims(second, word),
      );
    };
    const overlapping = rows.flatMap((first, index) =>
      rows
        .slice(0, index)
        .filter((second) => canMeet(first, second) && overlap(first, second))
        .map((second) => `${first.pattern} / ${second.pattern}`),
    );
    expect(overlapping).toEqual([]);
  });

  test("print what llvm-objdump prints", (context) => {
    needTools(context, "llvm-objdump", "llvm-mc");
    const tally = new Tally("fills", 1);
    tallyWords(tally, library, words);
    expect(tally.examples).toEqual([]);
    expect(tally.compared).toBe(words.filter((word) => word >>> 16 !== 0x20 || !formOf(word)).length);
  });

  test.for([{}, { showBytes: true, showAddresses: false }])(
    "give one text in both listings, with %o",
    (options, context) => {
      needTools(context, "llvm-mc");
      const binary = MachOBinary.open(objectOfWords(words));
      const disassembler = new ARM64Disassembler(binary, options);
      const chunks = [];
      disassembler.writeListing(binary.section("__text"), (chunk) => chunks.push(Buffer.from(chunk)));
      const fast = Buffer.concat(chunks).toString().trimEnd().split("\n").slice(1);
      const formatted = disassembler.disassembleSection().map((instruction) => disassembler.format(instruction));
      expect(fast.length).toBe(words.length);
      expect(formatted.filter((line, index) => line !== fast[index])).toEqual([]);
    },
  );
});

test("where LLVM's printer drops operands, our text assembles back to its word", (context) => {
  needTools(context, "llvm-objdump", "llvm-mc");
  const mnemonics = ["bfmlalb", "bfmlalt", "fvdotb", "fvdott", "ldapur", "rmif", "setf16", "setf8", "stlur"];
  const named = words.filter((word) => mnemonics.includes(formOf(word)?.mnemonic));
  const judged = judgeWords(named);
  const shortened = named.filter((word, index) => exceptionFor(textOf(word), judged[index]));
  expect([...new Set(shortened.map((word) => formOf(word).mnemonic))].sort()).toEqual(mnemonics);
  expect(assembleWords(shortened.map(textOf))).toEqual(shortened);
});

test.for([
  ["x1, #0x3", "x1, #0x4"],
  [", #0x3", ""],
  ["add ", ".long "],
  [".long", "nop"],
  ["#0x2", "#0x1"],
])("the comparison notices %j misprinted as %j", ([right, wrong], context) => {
  needTools(context, "llvm-objdump", "llvm-mc");
  class Misprinting extends ARM64Disassembler {
    writeListing(range, sink) {
      super.writeListing(range, (chunk) => sink(Buffer.from(Buffer.from(chunk).toString().replace(right, wrong))));
    }
  }
  const tally = new Tally("misprints", 1);
  const addUnknownRmif = [0x91000c20, 0xffffffff, 0xba018422];
  tallyWords(tally, { MachOBinary, ARM64Disassembler: Misprinting }, addUnknownRmif);
  expect([tally.compared, tally.differences]).toEqual([3, 1]);
});

// The words are those of the sources that docs/internals/encodings.md names.
describe("Apple's own instructions", () => {
  test.for([
    [0x00200000 | (3 << 5) | 12, "mul53lo.2d v12, v3", "simd"],
    [0x00200400 | (4 << 5) | 13, "mul53hi.2d v13, v4", "simd"],
    [0x00200800 | (1 << 5) | 2, "wkdmc x1, x2", "system"],
    [0x00200c00 | (3 << 5) | 2, "wkdmd x3, x2", "system"],
    [0x00201000 | (0 << 5) | 9, "ldx x9", "loadStore"],
    [0x00201000 | (7 << 5) | 31, "stzi xzr", "loadStore"],
    [0x00201000 | (16 << 5) | 1, "fms16 x1", "simd"],
    [0x00201000 | (17 << 5) | 0, "set", "simd"],
    [0x00201000 | (17 << 5) | 1, "clr", "simd"],
    [0x00201000 | (17 << 5) | 2, ".long 0x00201222", "unknown"],
    [0x00201000 | (22 << 5) | 5, "genlut x5", "simd"],
    [0x002012e0, ".long 0x002012e0", "unknown"],
    [0x00201400, "gexit", "return"],
    [0x00201420 | 4, "genter #0x4", "system"],
    [0x00201440 | 8, "at_as1elx x8", "system"],
    [0x00201462, "sdsb ish", "system"],
    [0x00201464, ".long 0x00201464", "unknown"],
  ])("%i is %s", ([word, text, category]) => {
    expect([textOf(word), decodeARM64(word).category]).toEqual([text, category]);
  });

  test("are all that the command adds to LLVM around them", (context) => {
    needTools(context, "llvm-objdump", "llvm-mc");
    const space = Array.from({ length: 0x2000 }, (_, low) => 0x00200000 | low);
    expect(new Set(judgeWords(space))).toEqual(new Set([".long"]));
    const named = listWords(space).filter((text) => text !== ".long");
    const [mul53, wkdm, amx, guarded, at, sdsb] = [2 * 1024, 2 * 1024, 22 * 32 + 2, 1 + 32, 32, 4];
    expect(named.length).toBe(mul53 + wkdm + amx + guarded + at + sdsb);
    expect(named.filter((text) => !exceptionFor(text, ".long"))).toEqual([]);
  });
});

// The words are llvm-mc's, assembled from the text.
test.for([
  [0xd503237f, "pacibsp", "pointerAuthentication"],
  [0xdac11a30, "autda x16, x17", "pointerAuthentication"],
  [0xd65f0fff, "retab", "return"],
  [0xa9bf7bfd, "stp x29, x30, [sp, #-0x10]!", "loadStore"],
  [0x4ea28420, "add.4s v0, v1, v2", "simd"],
  [0x1e622820, "fadd d0, d1, d2", "floatingPoint"],
  [0xd4001001, "svc #0x80", "system"],
  [0xba018422, "rmif x1, #0x3, #0x2", "dataProcessing"],
  [0x65820020, "fadd z0.s, z1.s, z2.s", "simd"],
  [0x04e2a420, "adr z0.d, [z1.d, z2.d, lsl #1]", "simd"],
  [0x25221c20, "whilelo p0.b, x1, x2", "simd"],
  [0x252c9000, "setffr", "simd"],
  [0xc00800ff, "zero {za}", "simd"],
  [0x80428000, "stmopa za0.s, { z0.b, z1.b }, z2.b, z20[0]", "simd"],
  [0x043f57df, "addvl sp, sp, #-0x2", "dataProcessing"],
  [0x04e1e120, "cntd x0, vl16, mul #0x2", "dataProcessing"],
  [0xa5d0a020, "ldnf1sb { z0.h }, p0/z, [x1]", "loadStore"],
  [0x8501c403, "prfw pldl2strm, p1, [x0, x1, lsl #2]", "loadStore"],
  [0xe13f8000, "str zt0, [x0]", "loadStore"],
  [0xffffffff, ".long 0xffffffff", "unknown"],
])("%i decodes as %s", ([word, text, category]) => {
  expect([textOf(word), decodeARM64(word).category]).toEqual([text, category]);
});

test("operands are typed", () => {
  expect(decodeARM64(0xa9bf7bfd).operands).toMatchObject([
    { kind: "register", name: "x29" },
    { kind: "register", name: "x30" },
    { kind: "memory", base: "sp", offset: -16n, writeback: "pre" },
  ]);
  expect(decodeARM64(0x97ffffff, 0xfffffe0007004000n).target).toBe(0xfffffe0007003ffcn);
});

test.for([
  [
    0xa54ea861,
    "ld1w { z1.s }, p2/z, [x3, #-0x2, mul vl]",
    [
      { kind: "registerList", registers: ["z1"], arrangement: "s" },
      { kind: "register", name: "p2", predication: "zeroing" },
      { kind: "memory", base: "x3", offset: -2n, modifier: { name: "mul vl" }, writeback: undefined },
    ],
  ],
  [
    0xe461601e,
    "st4b { z30.b, z31.b, z0.b, z1.b }, p0, [x0, x1]",
    [{ registers: ["z30", "z31", "z0", "z1"] }, { name: "p0", predication: undefined }, { base: "x0", index: "x1" }],
  ],
  [
    0xc5e24020,
    "ld1d { z0.d }, p0/z, [x1, z2.d, sxtw #3]",
    [{}, {}, { base: "x1", index: "z2", modifier: { name: "sxtw", amount: 3 } }],
  ],
  [
    0xc112ad03,
    "smlall za.s[w9, 0x4:0x7, vgx4], { z8.b - z11.b }, z2.b[13]",
    [
      {
        kind: "register",
        name: "za",
        arrangement: "s",
        lane: undefined,
        slice: { index: "w9", offset: 4, count: 4, group: 4 },
      },
      { registers: ["z8", "z9", "z10", "z11"], arrangement: "b" },
      { name: "z2", arrangement: "b", lane: 13 },
    ],
  ],
  [
    0xc082a5c0,
    "mov z0.s, p1/m, za3v.s[w13, 2]",
    [{}, { predication: "merging" }, { name: "za3v", slice: { index: "w13", offset: 2, count: 1, group: undefined } }],
  ],
  [
    0xe07f03ef,
    "st1h {za1h.h[w12, 7]}, p0, [sp]",
    [
      { kind: "registerList", registers: ["za1h"], lane: undefined, slice: { index: "w12", offset: 7 } },
      {},
      { base: "sp" },
    ],
  ],
  [0xc0080099, "zero {za0.s,za3.s}", [{ registers: ["za0", "za3"], arrangement: "s" }]],
  [0xc0080000, "zero {}", [{ registers: [] }]],
  [0xc04f23e5, "movt zt0[2, mul vl], z5", [{ kind: "register", name: "zt0", lane: 2 }, { name: "z5" }]],
  [
    0x2560753f,
    "pext { p15.h, p0.h }, pn9[1]",
    [{ registers: ["p15", "p0"] }, { kind: "register", name: "pn9", lane: 1 }],
  ],
  [
    0x04bfc000,
    "incw z0.s, pow2, mul #0x10",
    [{}, { kind: "name", name: "pow2" }, { kind: "modifier", name: "mul", amount: 16 }],
  ],
  [0x655a8020, "fmul z0.h, p0/m, z0.h, #2.0", [{}, {}, {}, { kind: "float", value: 2 }]],
])("%i, %s, has typed operands", ([word, text, operands]) => {
  expect(textOf(word)).toBe(text);
  expect(decodeARM64(word).operands).toMatchObject(operands);
});

test("in SVE and SME, only patterns, lengths and prefetch operations are mere names", () => {
  const scalable = words.filter((word) => ["sve", "sme"].includes(groupOf(word)));
  const operands = scalable.flatMap((word) => decodeARM64(word).operands);
  const isUntyped = ({ kind, text, lane, slice }) =>
    kind === "name"
      ? !/^(pow2|vlx?\d+|mul[34]|all|p(ld|st)l[123](keep|strm))$/.test(text)
      : kind.startsWith("register") && text.includes("[") && lane === undefined && slice === undefined;
  expect(scalable.length).toBeGreaterThan(10_000);
  expect(operands.filter(isUntyped).slice(0, 20)).toEqual([]);
});
