import { expect, test } from "vitest";
import { TextBuffer } from "../../src/support/text-buffer.js";
import { printJson } from "../../src/cli/json.js";

/** What reaches the output when a list fails after `count` items. */
function outputOfFailure(count) {
  function* items() {
    for (let index = 0; index < count; index++) yield { index };
    throw new Error("damaged");
  }
  let text = "";
  const out = new TextBuffer((chunk) => (text += Buffer.from(chunk)));
  expect(() => printJson(out, { path: "file", items: items() })).toThrow("damaged");
  out.flush();
  return text;
}

test("an early error leaves no JSON", () => {
  expect(outputOfFailure(0)).toBe("");
  expect(outputOfFailure(100)).toBe("");
});

test("a late error leaves what was read, and no parser takes it for whole", () => {
  const text = outputOfFailure(20_000);
  expect(text).toMatch(/\{"index":19999\}$/);
  expect(() => JSON.parse(text)).toThrow(SyntaxError);
});
