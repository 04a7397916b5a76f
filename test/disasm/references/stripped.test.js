// The expected values are those in the fixture's source.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Disassembler, MachOBinary, StringExtractor } from "../../../src/index.js";
import { jsonOutput, machscope, output } from "../../support/cli.js";
import { OPENER_ARCHES, strippedOpener } from "../../support/opener.js";
import { scratchFile, scratchFolder } from "../../support/scratch.js";
import { compile, link } from "../../support/toolchain.js";
import { needTools } from "../../support/tools.js";

describe.for(OPENER_ARCHES)("in a stripped %s program", (arch) => {
  const { path, disassembler, addressOf, nameOf } = strippedOpener(arch);
  const inCode = (target) => disassembler.referencesTo(target).filter((reference) => reference.function);
  const users = (target) => [...new Set(inCode(target).map((reference) => nameOf(reference.function.address)))];
  const outline = ({ address, name, children }) => [nameOf(address) ?? name, ...(children ?? []).map(outline)];

  test.for([
    ["an imported class", "NSWorkspace", "_set_image"],
    ["a constant NSString", '@"icon"', "_set_image"],
    ["a string as a note shows it", '"set\\tdone"', "_set_image"],
    ["a string as it is", "set\tdone", "_set_image"],
    ["a small string", "héllo wörld", "_small_strings"],
    ["a string with no NUL", "second of the two", "_counted_strings"],
    ["a Swift type", "[Swift.String]", "_swift_type"],
    ["an ivar", "_count", "-[Opener countBy:]"],
    ["an ivar with its class", "Opener._lastImage", "-[Opener lastImage]"],
    ["an ivar as a note shows it", "self->_lastImage", "-[Opener lastImage]"],
  ])("%s is found", ([, target, user]) => {
    expect(users(target)).toEqual([user]);
  });

  test("every string that parse lists is a target", () => {
    const strings = new StringExtractor(MachOBinary.open(path)).extractAllStrings();
    expect(strings.length).toBeGreaterThan(20);
    for (const { value } of strings) expect(() => disassembler.referencesTo(`"${value}"`)).not.toThrow();
  });

  test("an initializer is referred to by its list", () => {
    const section = arch === "arm64" ? /,__init_offsets$/ : /,__mod_init_func$/;
    expect(disassembler.referencesTo(addressOf("_at_load"))).toMatchObject([
      { kind: "pointer", section: expect.stringMatching(section) },
    ]);
  });

  test("a pattern gives each reference with what matched", () => {
    const found = inCode("*Image*").map((reference) => [nameOf(reference.function.address), reference.target]);
    expect(found).toEqual([
      ["-[Opener lastImage]", "_OBJC_IVAR_$_Opener._lastImage"],
      ["_set_image", '"setImage:forPath:"'],
    ]);
    expect(users('"f*"')).toEqual(["_small_strings", "_counted_strings", "_choose", "_far_away"]);
    expect(() => disassembler.referencesTo("*nothing*")).toThrow('no symbol, string or selector "*nothing*"');
  });

  test("a method, typed as it is, gives the sends of its selector as possible callers", () => {
    const { references } = jsonOutput(["xrefs", path, "-[Opener countBy:]"]);
    const possible = references.filter(({ isPossible }) => isPossible);
    expect(possible.map((reference) => nameOf(BigInt(reference.function.address)))).toEqual(["_count_twice"]);
    expect(output(["xrefs", "--no-demangle", path, "-[Opener countBy:]", "--arch", arch])).toContain("possible caller");
    expect(users("+[NSWorkspace sharedWorkspace]")).toEqual(["_set_image"]);
  });

  test("a tree of callers climbs to the entry point, and no higher than its depth", () => {
    expect(outline(disassembler.callersOf("_open", 9)).slice(1)).toEqual([["_read_hosts", ["_prepare", ["_main"]]]]);
    expect(outline(disassembler.callersOf("/etc/hosts", 2))).toEqual(["/etc/hosts", ["_read_hosts", ["_prepare"]]]);
    expect(output(["xrefs", path, "_open", "--callers", "3"])).toMatch(
      /^Callers of _open\n└─ sub_.*\n {3}└─ sub_.*\n {6}└─ _main {2}call at 0x/,
    );
  });

  test("a tree of callees goes down to the imports", () => {
    expect(outline(disassembler.calleesOf(addressOf("_prepare"), 5))).toEqual(["_prepare", ["_read_hosts", ["_open"]]]);
  });

  test("both trees make one graph, with arrows from caller to callee", () => {
    const [hosts, prepare] = ["_read_hosts", "_prepare"].map((name) => `0x${addressOf(name).toString(16)}`);
    const graph = join(scratchFolder(), "calls.dot");
    output(["xrefs", path, hosts, "--callers", "1", "--callees", "1", "-o", graph]);
    expect(readFileSync(graph, "utf8").match(/"0x\w+" -> /g)).toEqual([`"${prepare}" -> `, `"${hosts}" -> `]);
    expect(machscope(["xrefs", path, hosts, "-o", graph]).stderr).toContain("Add --callers or --callees");
  });
});

test("a call through a branch island is a reference to where the island leads", () => {
  const { disassembler, addressOf, nameOf } = strippedOpener("arm64");
  const found = disassembler.referencesTo(addressOf("_far_away"));
  expect(found.map(({ function: holder, kind, through }) => [nameOf(holder.address), kind, through])).toEqual([
    ["_crosses", "call", addressOf("_island")],
    ["_island", "jump", undefined],
  ]);
  expect(disassembler.calleesOf(addressOf("_crosses")).children).toMatchObject([{ address: addressOf("_far_away") }]);
  expect(disassembler.callersOf(addressOf("_far_away")).children).toMatchObject([{ address: addressOf("_crosses") }]);
});

test("a variable's name finds the code that reaches into it, in each file that has one of that name", (context) => {
  needTools(context, "clang", "ld64.lld");
  const part = (name) =>
    compile(scratchFile(`${name}.c`, `static volatile int table[9]; int ${name}(void) { return table[4]; }`), {
      flags: ["-O1"],
    });
  const found = new Disassembler(MachOBinary.open(link([part("main"), part("other")]))).referencesTo("table");
  expect(found.map((reference) => [reference.function.name, reference.kind, reference.offset])).toEqual([
    ["_main", "load", 16],
    ["_other", "load", 16],
  ]);
});
