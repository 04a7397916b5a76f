// A small product stands in for machscope, so that each kind of thing can be taken away from it.
import { beforeAll, expect, test } from "vitest";
import { addToRecord, factsOf, lossesOf, readRecord } from "../../compat/record.js";
import { folderOf } from "../macho/codesign/folders.js";
import { scratchFolder } from "../support/scratch.js";

const RELEASE = {
  "package.json": '{ "type": "module" }',
  "node_modules/.keep": "",
  "src/cli/table.ts": `
export const EXIT_CODES = { GONE: 1, MOVED: 2, KEPT: 3 };
const row = (args, options) => async () => ({ command: { arguments: args.map((usage) => [usage]), options } });
export const COMMANDS = {
  old: row([], []),
  show: row(["<file>", "[more]"], [
    { flags: "--all" }, { flags: "-j, --json" }, { flags: "--raw" }, { flags: "--use <name>", repeatable: true },
    { flags: "--color <when>", choices: ["always", "never"] }, { flags: "--way <name>", choices: ["fast"] },
  ]),
};`,
  "src/cli/prompt.ts": `
const ROWS = [["help"], ["step", "si"], ["kill"], ["info threads"], ["watch"]].map((names) => ({
  names,
  run: () => ({ json: { commands: ROWS.map(({ names: [name, ...aliases] }) => ({ name, aliases })) } }),
}));
export function findCommand(line) {
  const words = line.split(" ");
  const fits = (name) => words.every((word, index) => name.split(" ")[index]?.startsWith(word));
  const found = ROWS.filter(({ names }) => names.some(fits));
  if (found.length !== 1) throw Object.assign(new Error(), { code: "INVALID_ARGUMENT" });
  return { command: found[0], operands: "" };
}`,
  "bin/machscope.js": `
const [command] = process.argv.slice(2);
if (command === "show") console.log(JSON.stringify({ rows: [{ name: "a", size: 1, address: "0x10" }] }));
if (command === "debug") console.log('{"event":"start","pid":1}\\n{"command":"step 2","pid":1}');
process.exitCode = { check: 8, future: 64 }[command];`,
  "dist/index.js": "export function open() {}\nexport function gone() {}\nexport class File {}",
  "dist/index.d.ts": `
export declare function open(path: string, options?: OpenOptions): File;
export declare function gone(): void;
export declare class File { static from(bytes: Uint8Array): File; size: number; read(at: number | bigint): string; }
export interface OpenOptions { arch?: string; entry?: string; }
export type Kind = "thin" | "fat";
export type Unused = number;`,
};

/** Each is text in the release, what replaces it, and the facts that are lost by that. */
const BREAKS = [
  ["  old: row([], []),", "", "commands: old is a command", "commands: old takes 0 arguments"],
  ['"[more]"', '"<more>"', "commands: show takes 1 argument"],
  ['{ flags: "--all" },', "", "commands: show --all takes no value"],
  ["-j, --json", "--json", "commands: show --json is also -j"],
  ['"--raw"', '"--raw <how>"', "commands: show --raw takes no value"],
  [", repeatable: true", "", "commands: show --use can be repeated"],
  ['"always", ', "", "commands: show --color accepts always"],
  ["GONE: 1, MOVED: 2", "MOVED: 4", "exit-codes: error GONE => 1", "exit-codes: error MOVED => 2"],
  ["check: 8", "check: 1", "exit-codes: run check => 8"],
  ['name: "a", ', "", "json: show .rows[].name: string"],
  ["size: 1", 'size: "1"', "json: show .rows[].size: number"],
  ['"0x10"', '"16"', "json: show .rows[].address: hex"],
  ['"start","pid":1', '"start"', "json: debug event start .pid: number"],
  [', "si"', "", "prompt: step <= si"],
  [', ["kill"]', "", ...["k", "ki", "kil", "kill"].map((short) => `prompt: kill <= ${short}`)],
  ['["watch"]', '["watch"], ["where"]', "prompt: watch <= w"],
  [
    '["info threads"]',
    '["info threads"], ["info types"]',
    ...["i", "in", "inf", "info"]
      .flatMap((info) => [info, `${info} t`])
      .map((short) => `prompt: info threads <= ${short}`),
  ],
  ["export function gone() {}", "", "library: gone is exported as function"],
  ["export type Unused = number;", "", "library: Unused is declared as a type"],
  [" size: number;", " private size;", "library: File#size"],
  [
    "static from(",
    "from(",
    "library: File.from",
    "library: File.from is callable as (bytes: Uint8Array<ArrayBufferLike>) => File",
  ],
  [" entry?: string;", "", "library: OpenOptions#entry"],
  ["arch?:", "arch:", "library: OpenOptions needs no more than {}"],
  [' | "fat"', "", 'library: Kind includes "fat"'],
  ["number | bigint", "bigint", "library: File#read is callable as (at: number | bigint) => string"],
  ["options?:", "options:", "library: open is callable as (path: string, options?: OpenOptions | undefined) => File"],
];

const ADDITIONS = [
  ["  old:", "  fresh: row([], []),\n  old:"],
  ['"[more]"', '"[more...]"'],
  ['"--all"', '"-a, --all"'],
  ['"never"', '"never", "auto"'],
  ['choices: ["fast"]', "parse: String"],
  ["KEPT: 3", "KEPT: 3, FRESH: 9"],
  ["size: 1", "size: 1, kind: null"],
  ["future: 64", "future: 0"],
  ['["kill"]', '["end", "kill"], ["list"]'],
  ["export class", "export const fresh = 1;\nexport class"],
  ["entry?: string;", "entry?: string; member?: string;"],
  ["path: string,", "path: string | Uint8Array,"],
  ["gone()", "gone(how?: string)"],
  ['"fat"', '"fat" | "cache"'],
];

const list = [
  { name: "show", args: ["show"], subject: "show" },
  { name: "debug", args: ["debug"], subject: "debug", isStream: true },
  { name: "check", args: ["check"] },
  { name: "future", args: ["future"] },
];

function factsAfter(edits, record) {
  const files = { ...RELEASE };
  for (const [before, after] of edits) {
    const name = Object.keys(files).findLast((name) => files[name].includes(before));
    files[name] = files[name].replace(before, after);
  }
  const folder = folderOf("checkout", files);
  return factsOf(folder, record, { folder, list });
}

const folder = scratchFolder();
let record, broken;
beforeAll(async () => {
  addToRecord(folder, await factsAfter([], readRecord(folder)));
  record = readRecord(folder);
  broken = await factsAfter(BREAKS, record);
}, 60_000);

test("each kind of loss is named, and nothing else is", () => {
  expect(lossesOf(record, broken).sort()).toEqual(BREAKS.flatMap(([, , ...losses]) => losses).sort());
});

test("additions pass", async () => {
  expect(lossesOf(record, await factsAfter(ADDITIONS, record))).toEqual([]);
});

test("a newer release adds to the record, and takes nothing from it", () => {
  addToRecord(folder, broken);
  const longer = readRecord(folder);
  expect(longer.prompt).toContain("where <= wh");
  expect(lossesOf(record, longer)).toEqual([]);
});
