import { expect, test } from "vitest";
import { splitCount } from "../../../src/cli/debug/command-row.js";
import { parseExpression } from "../../../src/debugger/expressions/expression.js";

const parse = (text) => parseExpression(text, (name) => ({ sp: 0x1000n })[name]);

test.for([
  ["42", 42n, []],
  ["-0x10 + 100003f40", 0x100003f30n, []],
  ["$sp-8+ 2", 0xffan, []],
  ["main+4", 4n, [{ name: "main", sign: 1n }]],
  ["end - start", 0n, [{ name: "end" }, { name: "start", sign: -1n }]],
  ["-[View setFrame:] + 8", 8n, [{ name: "-[View setFrame:]", sign: 1n }]],
  ["$s4main3fooyyF", 0n, [{ name: "$s4main3fooyyF" }]],
  ["ns::f(int, char const*)", 0n, [{ name: "ns::f(int, char const*)" }]],
  ['"operator+(A, A)" - 1', -1n, [{ name: "operator+(A, A)" }]],
  ["ld-linux-x86-64.so.2`_dl_debug_state", 0n, [{ image: "ld-linux-x86-64.so.2", name: "_dl_debug_state" }]],
])("reads %s", ([text, constant, symbols]) => {
  expect(parse(text)).toMatchObject({ constant, symbols });
});

test.for(["", "+", "1 +", "1 2", "12z", '"open', 'a "b"', "0x10000000000000000"])("refuses %j", (text) => {
  expect(() => parse(text)).toThrow(expect.objectContaining({ code: "INVALID_ARGUMENT" }));
});

test("a count is not taken from a sum", () => {
  expect(["$sp + 16", "$sp + 16 32", "main 0x10"].map(splitCount)).toEqual([
    ["$sp + 16", undefined],
    ["$sp + 16", 32],
    ["main", 16],
  ]);
});
