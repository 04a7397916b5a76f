// What a user of lldb or gdb types, in a session as a script would run it.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, existsSync, mkdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { describe, expect, test } from "vitest";
import { findCommand } from "../../../src/cli/debug/commands/commands.js";
import { hostBuild } from "../../debugger/against-gdb/builds.js";
import { eventually } from "../../debugger/shared-suite.js";
import { lineWith, tasksProgram } from "../../debugger/source-suite.js";
import { machscope, outputLater } from "../../support/cli.js";
import { scratchFile, scratchFolder } from "../../support/scratch.js";
import { needTools, runTool } from "../../support/tools.js";

const inC = (text) => lineWith("stepped/program.c", text);
let stepped;

/** The objects that a session prints, without the first and the last. */
function session(context, lines, target = () => [(stepped ??= hostBuild("c", "cc", ["-O0"]))], flags = []) {
  needTools(context, "cc");
  const { stdout, stderr } = machscope(["debug", "--json", ...flags, "--", ...target()], { input: lines.join("\n") });
  expect(stderr).toBe("");
  const objects = stdout
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
  return objects.slice(1).filter(({ event }) => event !== "end");
}

test.for([
  ["f", "finish"],
  ["f 2", "frame"],
  ["u 1", "unwatch"],
  ["b list", "break"],
  ["break list", "break"],
  ["watch list", "watch"],
  ["watch d 4", "watch"],
  ["br l", "info breakpoints"],
  ["si", "step"],
  ["thread step-in", "step-line"],
  ["thread step-inst-over", "next"],
  ["p/x 1", "print"],
  ["set env = 1", "env"],
  ["set variable = 1", "set"],
])("%s means %s", ([line, name]) => expect(findCommand(line).command.names[0]).toBe(name));

const line = (text) => ({ source: { line: Number(inC(text).split(":")[1]) } });
const at = (text) => ({ frame: line(text) });
const value = (text) => ({ variable: { text } });
const refused = (message) => ({ error: { code: "INVALID_ARGUMENT", message: expect.stringContaining(message) } });

/** Each row is a line and part of its reply. */
const SESSIONS = {
  lldb: [
    ["br s -n mix -c 'count == 2'", { breakpoint: { id: 1, condition: "count == 2" } }],
    [
      `breakpoint set -f program.c -l ${inC("// halved").split(":")[1]} -o true -d`,
      { breakpoint: { isOneShot: true, isEnabled: false } },
    ],
    ["br s -r ^fib -i 3", { breakpoint: { location: { name: "fibonacci" }, ignoreCount: 3 } }],
    ["br del 3", { deleted: [3] }],
    ["br mod -i 1 1", { breakpoints: [{ ignoreCount: 1 }] }],
    ["process launch", at("double total = left")],
    ["fr v", { variables: [{ name: "left", text: "6" }, { text: "2.25" }, { text: "2" }, { name: "total" }] }],
    ["fr v -f x count", value("0x2")],
    ["frame variable left right", { variables: [{ text: "6" }, { text: "2.25" }] }],
    ["thread step-over", at("round < count")],
    ["thread step-over -c 3", at("probe((long)total)")],
    ["thread step-in", { frame: { name: "probe" } }],
    ["thread step-out", { frame: { name: "mix" } }],
    ["expr total = 2.5", value("2.5")],
    ["expression -f hex -- 255", value("0xff")],
    ["ta v gain", value("0.75")],
    ["f 1", { frame: { name: "main" } }],
    ["frame select -r -1", { frame: { index: 0 } }],
    [
      "thread backtrace all",
      { threads: [{ stack: expect.arrayContaining([expect.objectContaining({ name: "main" })]) }] },
    ],
    ["thread list", { threads: [{ number: 1 }] }],
    ["reg read", { registers: {} }],
    ["reg read pc sp", { variables: [{ text: expect.stringContaining("<mix+") }, { name: "$sp" }] }],
    ["register read --all", { vectors: {} }],
    ["mem read -s4 -fd -c2 &pool[3].at", { items: [{ text: "3" }, { text: "5" }] }],
    ["memory write -s 4 &pool[3].at 1f", { bytes: "1f000000" }],
    ["memory read `pool[1].name` -c 3", { bytes: "6f6464" }],
    ["memory region $sp", { regions: [{ name: "[stack]" }] }],
    ["memory find -s odd pool[1].name pool[1].name+4", { matches: [{}] }],
    ["image lookup -n mix", { location: { offset: 0 } }],
    ["image list", { images: expect.any(Array) }],
    ["di -n mix -c 2", { instructions: [{ label: "mix" }, {}] }],
    ["source list -n mix -c 2", { lines: [{}, { text: expect.stringContaining("double mix") }] }],
    [
      "process handle SIGUSR1 -s false -p true -n false",
      { signals: { SIGUSR1: { stops: false, prints: false, passes: true } } },
    ],
    ["br dis 1", { breakpoints: [{ isEnabled: false }] }],
    ["wa s v state.level", { watchpoint: { id: 1, size: 1 } }],
    ["watchpoint modify -c 'state.level == -4'", { watchpoints: [{ condition: "state.level == -4" }] }],
    ["process continue", { stop: { newValue: { text: "-4" } }, accessedAt: line("flags->level++").source }],
    ["wa l", { watchpoints: [{ hitCount: 1 }] }],
    ["watch delete 1", { deleted: [1] }],
    ["watchpoint set expression -s 4 -- &calls", { watchpoint: { size: 4 } }],
    ["type lookup struct point", { size: 8 }],
    ["process kill", { result: "killed" }],
  ],
  gdb: [
    ["set pagination off", {}],
    ["b fibonacci if n > 3", { breakpoint: { location: { name: "fibonacci" } } }],
    ["tbreak common.c:scale", { breakpoint: { addresses: [expect.any(String)] } }],
    ["start", { frame: { name: "main" } }],
    [`b ${inC("// halved").split(":")[1]}`, { breakpoint: { location: line("// halved") } }],
    [`clear ${inC("// halved")}`, { deleted: [4] }],
    ["c", { stop: { breakpoint: 2 } }],
    ["c", { frame: { arguments: [{ text: "4" }] } }],
    ["cond 1", { breakpoints: [{ id: 1 }] }],
    ["c 3", { frame: { arguments: [{ text: "1" }] } }],
    ["where 2", { stack: [{ name: "fibonacci" }, { name: "fibonacci" }] }],
    ["bt full 1", { stack: [{ locals: [{ name: "first" }, { name: "second" }] }] }],
    ["up 99", { frame: { name: "_start" } }],
    ["up", refused("outermost")],
    ["down 99", { frame: { index: 0 } }],
    ["i args", { variables: [{ text: "1" }] }],
    ["p n * 2", { value: "0x2" }],
    ["p gain", { location: { name: "gain" }, ...value("0.75") }],
    ["p/t GREEN", value("101")],
    ["p *pool[1].next", { variable: { type: "struct node" } }],
    ["set var n = 0", value("0")],
    ["set pool[0].at.x = 9", value("9")],
    ["set {int}&calls = 3", value("3")],
    ["x/2dw &pool[0].at", { items: [{ text: "9" }, { text: "-4" }] }],
    ["x/s pool[0].name", { items: [{ text: '"even"' }] }],
    ["x/2i $pc", { instructions: [{}, {}] }],
    ["x/fg gain", { items: [{ text: "0.75" }] }],
    ["whatis pool[0].name", { type: "const char *" }],
    ["ptype state", { definition: expect.arrayContaining(["  int level : 5; // at 0, bit 1"]) }],
    ['printf "%d %5.2f %s|%x\\n", n, gain, pool[1].name, 255', { text: "0  0.75 odd|ff\n" }],
    ["find/w pool, +sizeof(pool), 9, -4", { matches: [{ name: "pool", offset: 8 }] }],
    ["info line mix", { location: line("double mix") }],
    ["info frame", { caller: { name: "fibonacci" } }],
    ["info proc mappings", { regions: expect.any(Array) }],
    ["info all-registers", { vectors: {} }],
    ["handle SIGPIPE nostop noprint", { signals: { SIGPIPE: { stops: false } } }],
    ["thread apply all bt 1", { threads: [{ stack: [{}] }] }],
    ["disable", { breakpoints: [{ isEnabled: false }] }],
    ["fin", { stop: { result: { type: "long int", text: "0" } } }],
    [
      "list mix",
      { lines: expect.arrayContaining([expect.objectContaining({ line: line("double mix").source.line })]) },
    ],
    [
      "context",
      {
        registers: expect.arrayContaining([
          expect.objectContaining({ symbol: expect.stringMatching(/^fibonacci/), isChanged: true }),
        ]),
      },
    ],
    ["delete", { deleted: [1] }],
  ],
  slips: [
    ["b mix iff count > 3", refused("cannot read")],
    ["b mix if", refused("a condition should follow")],
    ["b mix if count >", refused("a value should come")],
    ["b later if count >", refused("a value should come")],
    [
      "b mix if cuont > 1",
      { error: { code: "SYMBOL_NOT_FOUND", message: expect.stringContaining('Did you mean "count"') } },
    ],
    ["br s -z mix", refused('no flag "-z"')],
    ["br s -n mix extra", refused("after the flags")],
    ["rbreak (", refused("cannot read the pattern")],
    ["info nothing", refused('no command "info nothing"')],
    ["memory melt", refused("There are memory read")],
    ["handle SIGNOPE stop", refused("no signal")],
    ["catch syscall opneat", refused('Did you mean "openat"')],
    ["x/4q $sp", refused("no format")],
    ["run 'open", refused("not closed")],
    ["run < /nonexistent/input", { error: { code: "FILE_NOT_FOUND" } }],
    ["next-line", refused("no source line")],
    ["info breakpoints", { breakpoints: [] }],
  ],
};

describe.skipIf(process.platform !== "linux")("a session", () => {
  test.for(Object.entries(SESSIONS))("in the words of %s", ([, rows], context) => {
    const replies = session(
      context,
      rows.map(([typed]) => typed),
    ).filter(({ command }) => command);
    rows.forEach(([command, reply], index) => {
      expect(replies[index].error?.message, command).toEqual(reply.error ? expect.any(String) : undefined);
      expect(replies[index], command).toMatchObject({ command, ...reply });
    });
  });

  test("runs a breakpoint's commands and the displays at each stop", (context) => {
    const block = ["commands 1", "silent", "v factor", "continue", "v never", "end"];
    const objects = session(context, [
      "break weigh if point->x == 4",
      ...block,
      "tbreak squares",
      "display gain",
      "run",
    ]);
    expect(
      objects.filter(({ event }) => event === "command").map(({ line, variable }) => variable?.text ?? line),
    ).toEqual(["4", "continue", "0.75"]);
  });

  test("runs the program again with arguments, environment, files and fixed addresses", (context) => {
    const [input, output] = [scratchFile("in put", "line"), join(scratchFolder(), "out")];
    const lines = [
      "env GREETING=hello there",
      "aslr off",
      "break echo",
      `run a 'b c' < "${input}" > ${output} 2>&1`,
      "continue",
    ];
    const objects = session(
      context,
      [...lines, "delete 1", "unset env GREETING", `run d >> ${output} 2>>${output}`],
      () => [tasksProgram()],
    );
    expect(
      objects.filter(({ command, stop }) => command && stop).map(({ stop }) => stop.exitCode ?? stop.reason),
    ).toEqual(["breakpoint", 3, 2]);
    expect(readFileSync(output, "utf8")).toMatch(/^done\nb c\|hello there\|line\|(0x\w+)\ndone\nd\|\(null\)\|\|\1\n$/);
  });

  test.for([
    ["UTF-16 with a mark", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
    ["big-endian UTF-16 with none", (text) => Buffer.from(text, "utf16le").swap16()],
    ["UTF-8 with a mark", (text) => Buffer.from(`\ufeff${text}`)],
  ])("reads a script in %s, with CRLF, in each of three ways", ([, encode], context) => {
    needTools(context, "cc");
    const script = encode("print 6 * 7\r\n# é\r\necho é\r\n");
    const file = scratchFile("script", script);
    for (const [flags, input] of [[["--script", file]], [["-c", `source ${file}`]], [[], script]]) {
      const { stdout, status } = machscope(["debug", ...flags, "--", tasksProgram()], { input });
      expect([status, stdout]).toEqual([0, expect.stringMatching(/ = 42\n.*echo é\né\nKilled/)]);
    }
  });

  test("ends a script that runs itself", (context) => {
    const file = join(scratchFolder(), "loop");
    copyFileSync(scratchFile("text", `source ${file}\n`), file);
    expect(session(context, [`source ${file}`])[0]).toMatchObject(refused("more than 32 deep"));
  });

  test("finds DWARF and symbols through .gnu_debuglink", (context) => {
    needTools(context, "cc", "objcopy");
    const path = hostBuild("c", "cc", ["-O2"]);
    runTool("objcopy", ["--only-keep-debug", path, `${path}.debug`]);
    runTool("objcopy", ["--strip-all", `--add-gnu-debuglink=${path}.debug`, path]);
    const [, stop, gain] = session(context, ["break weigh", "run", "print gain"], () => [path]);
    expect(stop.frame).toMatchObject({
      name: expect.stringMatching(/^weigh/),
      source: { file: expect.stringMatching(/program\.c$/) },
    });
    expect(gain).toMatchObject(value("0.75"));
  });

  test("finds them by build ID", (context) => {
    needTools(context, "cc", "objcopy");
    const path = hostBuild("c", "cc", ["-O0", "-Wl,--build-id=0xabcdef01"]);
    const root = scratchFolder();
    mkdirSync(join(root, ".build-id", "ab"), { recursive: true });
    runTool("objcopy", ["--only-keep-debug", path, join(root, ".build-id", "ab", "cdef01.debug")]);
    runTool("objcopy", ["--strip-all", path]);
    const { stdout } = machscope(["debug", "-c", "break mix", "-c", "run", "--", path], {
      env: { MACHSCOPE_DEBUG_PATH: root },
    });
    expect(stdout).toContain("mix (left=0, right=2.25, count=1) in stepped at program.c");
  });

  test("steps over a call that throws, to the catch", (context) => {
    needTools(context, "c++");
    const text =
      "int fail() {\n throw 3;\n}\nint main() {\n try {\n  fail();\n } catch (int code) {\n  return code;\n }\n}\n";
    const source = scratchFile("throws.cpp", text);
    runTool("c++", ["-g", source, "-o", `${source}.out`]);
    const objects = session(context, ["start", "nl", "nl", "v code"], () => [`${source}.out`]);
    expect(objects.map(({ frame, variable }) => variable?.text ?? frame.source.line)).toEqual([6, 7, 8, "3"]);
  });

  test("looks into the containers and smart pointers of C++", (context) => {
    needTools(context, "c++");
    const source = scratchFile(
      "holds.cpp",
      `#include <memory>
      #include <string>
      #include <vector>
      struct Item { int id; };
      int main() {
        std::vector<std::string> names{"a", "bc"};
        std::unique_ptr<Item> one(new Item{4}), none;
        std::shared_ptr<Item> shared(new Item{5});
        return 0;
      }`,
    );
    runTool("c++", ["-g", source, "-o", `${source}.out`]);
    const asked = ["names", "names[1].size() + names.size()", "one->id + (*shared).id", "none", "one && !none"];
    const objects = session(context, ["break 9", "run", ...asked.map((each) => `v ${each}`)], () => [`${source}.out`]);
    expect(objects.slice(2).map(({ variable }) => variable?.text)).toEqual(['{"a", "bc"}', "4", "9", "0x0", "1"]);
  });

  test("attaches by name, to a process that runs or to one that starts", async (context) => {
    needTools(context, "cc");
    const path = join(scratchFolder(), `tasks-${process.pid}`);
    copyFileSync(tasksProgram(), path);
    const attach = ["debug", "--json", "--name", basename(path), "-c", "set var keep_going = 0"];
    expect(machscope(attach).status).toBe(1);
    const waiting = outputLater([...attach, "--wait"]);
    const started = [];
    const start = () => started.push(spawn(path, ["spin", `${path}.done`]));
    context.onTestFinished(() => [waiting.child, ...started].forEach((child) => child.kill("SIGKILL")));
    // One that starts before the debugger has looked is not the next.
    const timer = setInterval(start, 500);
    const { stdout } = await waiting.finally(() => clearInterval(timer));
    const { pid } = JSON.parse(stdout.split("\n")[0]);
    expect(started.map((child) => child.pid)).toContain(pid);
    await eventually(() => expect(existsSync(`${path}.done`)).toBe(true));

    await Promise.all(started.filter((child) => child.kill("SIGKILL")).map((child) => once(child, "exit")));
    start();
    start();
    expect(machscope(attach).stdout + machscope(attach.toSpliced(1, 1)).stderr).toContain("2 processes are called");
    started.at(-1).kill("SIGKILL");
    await once(started.at(-1), "exit");
    expect(JSON.parse(machscope(attach).stdout.split("\n")[0]).pid).toBe(started.at(-2).pid);
  });
});
