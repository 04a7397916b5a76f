// Each expected text was read against the source in ./sources, which is what it should resemble.
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { Decompiler } from "../../src/decompile/decompiler.js";
import { MachOBinary } from "../../src/macho/binary.js";
import { cached } from "../../src/support/cached.js";
import { buildForMac, JUDGE_TOOLS } from "../support/judges/decompile-judge.js";
import { compile } from "../support/toolchain.js";
import { needTools, runTool } from "../support/tools.js";

const source = (name) => fileURLToPath(new URL(`sources/${name}`, import.meta.url));
const built = new Map();

function library(context, name, flags, isStripped = false) {
  needTools(context, "dsymutil", ...JUDGE_TOOLS);
  return cached(built, `${name} ${flags} ${isStripped}`, () => {
    const path = buildForMac(source(name), flags, { isStripped: false, linkFlags: ["-dylib"] });
    if (flags.includes("-g")) runTool("dsymutil", [path]);
    if (isStripped) runTool("llvm-strip", ["-x", path]);
    return path;
  });
}

function codeOf(path, name, options) {
  const decompiler = new Decompiler(MachOBinary.open(path), { ...options, onPass() {} });
  const { code, failure } = decompiler.decompile(name);
  decompiler.close();
  expect(failure).toBeUndefined();
  return code.replace(/^\/\/.*\n| \/\/ 0x\w+$/gm, "");
}

const notes = (context, isStripped) => library(context, "notes.m", ["-O2", "-fobjc-arc"], isStripped);
const plain = (context, ...flags) => library(context, "plain.c", flags);

test.for([false, true])(
  "messages, super and instance variables read as in the source (stripped: %s)",
  (isStripped, context) => {
    const path = notes(context, isStripped);
    expect(codeOf(path, "-[Notes initWithPath:]")).toBe(`- (id)initWithPath:(id)path {
    self = [super init];
    if (self != nil) {
        self->_folder = [NSURL fileURLWithPath:path];
    }
    return self;
}
`);
    const saving = codeOf(path, "-[Notes saveNote:error:]");
    expect(saving).toContain('NSURL *url = [folder URLByAppendingPathComponent:@"note.txt"];');
    expect(saving).toContain("[note writeToURL:url atomically:YES encoding:4 error:error]");
    expect(saving).toContain("return NO;");
    expect(codeOf(path, "-[Notes setTitle:]")).toContain("self->_title = [title copy];");
  },
);

test("a format gives a message its further arguments", (context) => {
  expect(codeOf(notes(context), "-[Notes describeWithScale:]")).toContain(
    'return [NSString stringWithFormat:@"%@ has %d notes at %f", self->_folder, self->_count, scale];',
  );
});

test("a block names its body and what it captures", (context) => {
  expect(codeOf(notes(context), "-[Notes countOnQueue:then:]")).toContain(
    "dispatch_async(queue, ^{ `___27-[Notes countOnQueue:then:]_block_invoke`(self, then); });",
  );
});

test("reference counts are shown only on request", (context) => {
  expect(codeOf(notes(context), "-[Notes saveNote:error:]")).not.toMatch(/retain|release/);
  expect(codeOf(notes(context), "-[Notes saveNote:error:]", { showReferenceCounts: true })).toContain(
    "objc_release(note);",
  );
});

test("Swift's strings, labels, overflow traps and errors", (context) => {
  expect(codeOf(library(context, "swift.s", []), "App.greet")).toBe(`Int greet(Int count) throws {
    show(text: "hello");
    show(text: "a text of twenty-two b");
    return try check(count) + 1;
}
`);
});

test("division by a constant and the stack's guard fold away", (context) => {
  const path = plain(context, "-O2");
  expect(codeOf(path, "last_digit")).toContain("return arg1 % 10;");
  expect(codeOf(path, "weeks")).toContain("return arg1 / 7;");
  expect(codeOf(path, "total_price")).toMatch(/\* arg2 \/ 100/);
  expect(codeOf(path, "guarded")).toMatch(
    /^void guarded\(void\) \{\n +char (\w+)\[64\];\n +fill\(\1, 64\);\n +puts\(\1\);\n\}\n$/,
  );
});

test("a tree of comparisons is a switch", (context) => {
  const code = codeOf(plain(context, "-O2"), "react");
  expect(code.match(/case \d+|default/g)).toEqual(["case 1", "case 2", "case 5", "case 9", "default"]);
  expect(code).toContain("putchar('5');");
});

test("a dSYM gives variables and fields their names and types", (context) => {
  expect(codeOf(plain(context, "-O0", "-g"), "total_price"))
    .toBe(`long total_price(const struct item *items, int discount) {
    long total = 0;
    for (; items != NULL; items = items->next) {
        if (items->count > 0 && strcmp(items->name, "gift") != 0) {
            total += items->price * items->count;
        }
    }
    printf("%ld less %d%%\\n", total, discount);
    return total - total * discount / 100;
}
`);
  expect(codeOf(plain(context, "-O2", "-g"), "total_price")).toMatch(/total \+= .*->price/);
  expect(codeOf(plain(context, "-O2", "-g"), "guarded")).toContain("char line[64];");
});

test("an instruction with no meaning in C is kept, with its output", (context) => {
  const { code, unlifted } = new Decompiler(MachOBinary.open(plain(context, "-O2"))).decompile("timer");
  expect(code).toMatch(/(\w+) = asm\("mrs x8, CNTVCT_EL0"\);\n +return \1 \+ 1;/);
  expect(unlifted).toBe(1);
});

test("a string cannot end its literal", (context) => {
  expect(codeOf(plain(context, "-O2"), "hostile")).toContain(String.raw`puts("*/ \" \\\n\033[2J ?\077/")`);
});

test("an object file reads as the linked file does", (context) => {
  const linked = codeOf(notes(context), "-[Notes initWithPath:]");
  expect(codeOf(compile(source("notes.m"), { flags: ["-O2", "-fobjc-arc"] }), "-[Notes initWithPath:]")).toBe(linked);
});
