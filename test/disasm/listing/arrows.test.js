import { expect, test } from "vitest";
import { gutters } from "../../../src/disasm/listing/arrows.js";
import { decodeARM64 } from "../../../src/index.js";
import { output } from "../../support/cli.js";
import { OPENER_ARCHES, strippedOpener } from "../../support/opener.js";

const NOP = 0xd503201f;
const jump = (rows) => (0x14000000 | (rows & 0x3ffffff)) >>> 0;
const drawn = (...words) => gutters(words.map((word, row) => decodeARM64(word, BigInt(0x1000 + row * 4))));

test("an arrow leads from a branch to its target, and a longer one goes round it", () => {
  expect(drawn(NOP, jump(2), NOP, NOP, jump(-4))).toEqual(["┌─> ", "│┌─ ", "││  ", "│└> ", "└── "]);
});

test("branches to one line share an arrow", () => {
  expect(drawn(jump(2), jump(1), NOP)).toEqual(["┌─ ", "├─ ", "└> "]);
});

test("calls, and branches out of the listing, have none", () => {
  expect(drawn(0x94000001, jump(9), NOP)).toEqual(["", "", ""]);
});

test("past eight lanes, a target is still marked", () => {
  const rows = drawn(...Array.from({ length: 12 }, (_, row) => jump(23 - 2 * row)), ...Array(12).fill(NOP));
  expect(rows.map((row) => row.slice(8).includes(">"))).toEqual([...Array(12).fill(false), ...Array(12).fill(true)]);
  expect(new Set(rows.map((row) => row.length))).toEqual(new Set([10]));
});

test.for(OPENER_ARCHES)("on %s, --arrows marks each place that a branch lands, and a pipe gets none", (arch) => {
  const { path, addressOf, code } = strippedOpener(arch);
  const args = ["disasm", path, "-f", `0x${addressOf("_choose").toString(16)}`];
  const targets = code("_choose").flatMap(
    ({ category, target, cases }) => cases ?? (category === "branch" ? (target ?? []) : []),
  );
  const listing = output([...args, "--arrows"]);
  const marked = Array.from(listing.matchAll(/^(0x\w+) [ │─┌└├┬┴┼]*> /gm), ([, address]) => BigInt(address));
  expect(marked.length).toBeGreaterThan(10);
  expect(new Set(marked)).toEqual(new Set(targets));
  expect(listing.replace(/^(0x\w+ {2})[ │─┌└├┬┴┼>]*/gm, "$1")).toBe(output(args));
});
