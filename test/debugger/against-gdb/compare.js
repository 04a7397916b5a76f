// Runs a plan of commands under gdb and under a Debugger, and compares what the two see.
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { randomWords } from "../../support/random.js";
import { scratchFolder } from "../../support/scratch.js";
import { toolPath } from "../../support/tools.js";

const RECORDER = fileURLToPath(new URL("record.py", import.meta.url));
const GLOBALS = { c: ["state", "gain", "pool", "sink"], cpp: ["geometry::made", "sink"] };
/** A variable-length array is filled after its declaration. */
const UNSET = ["table"];
/** Lines are compared at every step by line, and values at one in so many. */
const VALUE_STRIDE = 7;
const BREAKPOINTS = {
  c: [
    "scale",
    "weigh",
    "clamp",
    "ascending",
    "fibonacci if n == 1",
    "probe if value > 1000",
    "program.c:62",
    "program.c:105",
    "mix if count == 2",
  ],
  cpp: [
    "combine",
    "area",
    "push",
    "power",
    "each",
    "clamp",
    "probe if value % 3 == 1",
    "program.cpp:62",
    "geometry::Circle::area if radius > 2",
  ],
};

/** Mostly steps into calls. */
export function linePlan(count) {
  const random = randomWords(19);
  return ["tbreak main", "continue", ...Array.from({ length: count }, () => (random() % 100 < 85 ? "step" : "next"))];
}

/** Stops at calls of `probe`, and three times a few instructions after each, where optimised code has values on the move. */
export function valuePlan(count) {
  const random = randomWords(7);
  const round = () => ["continue", ...Array.from({ length: 3 }, () => `stepi ${1 + (random() % 6)}`)];
  return ["break probe", ...Array.from({ length: count }, round).flat()];
}

export function hitPlan(language) {
  return [
    ...BREAKPOINTS[language].flatMap((place, index) => [`break ${place}`, `ignore ${index + 1} 1000000`]),
    "continue",
  ];
}

/** `stub` is the address of a qemu that has the program. */
export async function underGdb(program, language, commands, stub) {
  const record = join(scratchFolder(), "record.json");
  const plan = {
    program,
    stub,
    commands,
    stride: VALUE_STRIDE,
    globals: GLOBALS[language],
    unset: UNSET,
    files: [`program.${language}`, "common.c", "common.h"],
  };
  const env = { ...process.env, PLAN: JSON.stringify(plan), RECORD: record, DEBUGINFOD_URLS: "" };
  const { stderr } = await promisify(execFile)(
    toolPath(stub ? "gdb-multiarch" : "gdb"),
    ["-nx", "-batch", "-x", RECORDER],
    { env, maxBuffer: Infinity },
  );
  if (stderr.includes("Traceback")) throw new Error(stderr);
  return JSON.parse(readFileSync(record, "utf8"));
}

async function perform(session, command) {
  const [, verb, operands, condition] = /^(\w+) ?(.*?)(?: if (.*))?$/.exec(command);
  const [id, count] = operands.split(" ").map(Number);
  const actions = {
    break: () => session.setBreakpoint(operands, { condition, skipsPrologue: true }),
    tbreak: () => session.setBreakpoint(operands, { isOneShot: true, skipsPrologue: true }),
    ignore: () => session.changeBreakpoint(id, { ignoreCount: count }),
    continue: () => session.continueExecution(),
    step: () => session.stepLine(),
    next: () => session.nextLine(),
    stepi: () => session.singleStep(id),
  };
  return actions[verb]();
}

function addLeaves(leaves, path, { type, children, number, bits }) {
  children?.forEach((child, index) => addLeaves(leaves, `${path}.${index}`, child));
  if (number !== undefined) leaves[path] = /\*(const)?$|\)$|_ptr_type/.test(type) ? Number(bits !== 0n) : number;
}

/** Of the selected frame. Pointers are followed where gdb's record has followed them. */
async function valuesOf(session, expected) {
  const leaves = {};
  const variables = [...((await session.variables("locals")) ?? []), ...((await session.variables("arguments")) ?? [])];
  for (const name of new Set(variables.map((variable) => variable.name))) {
    addLeaves(
      leaves,
      name,
      variables.find((variable) => variable.name === name),
    );
    if (Object.keys(expected).some((path) => path.startsWith(`${name}*`)))
      addLeaves(leaves, `${name}*`, await session.inspect(`*${name}`));
  }
  return leaves;
}

/** The frames of each real call, outermost first: at the start of an inlined call, the two may differ in whether it has begun. */
function byCall(frames) {
  const calls = [];
  for (const frame of frames.toReversed()) {
    if (frame.isInlined) calls.at(-1).push(frame);
    else calls.push([frame]);
  }
  return calls.reverse();
}

/** `report(kind, ours, theirs, where)` hears of each "line", "value" and "hits". A value that we do not show is undefined. */
export async function compareWithGdb(session, language, commands, record, report) {
  const stops = [...record.stops];
  for (const [position, command] of commands.entries()) {
    const result = session.isAttached ? await perform(session, command) : undefined;
    if (!result?.reason || result.reason === "exit") continue;
    const expected = stops.shift();
    const frames = await session.frames();
    const lineOf = ({ source }) => source && `${basename(source.file)}:${source.line}`;
    const where = `command ${position} (${command}) at ${lineOf(frames[0])}, 0x${frames[0].address.toString(16)}`;
    const lines = expected?.frames.map(({ line }) => line) ?? [];
    report(
      "line",
      frames
        .slice(0, lines.length || 1)
        .map(lineOf)
        .join(" < "),
      lines.join(" < "),
      where,
    );
    const ours = byCall(frames);
    for (const [call, theirs] of byCall(expected?.frames ?? []).entries()) {
      for (const [depth, { values }] of theirs.entries()) {
        if (Object.keys(values).length === 0) continue;
        const frame = ours[call]?.[depth];
        const shown = frame && (await session.selectFrame(frame.index)) ? await valuesOf(session, values) : {};
        for (const [path, value] of Object.entries(values))
          report("value", shown[path], value, `${path} in frame ${frame?.index}, ${where}`);
      }
    }
    await session.selectFrame(0);
    const globals = {};
    for (const name of Object.keys(expected?.globals ?? {}).length > 0 ? GLOBALS[language] : [])
      addLeaves(globals, name, await session.inspect(name));
    for (const [path, value] of Object.entries(expected?.globals ?? {}))
      report("value", globals[path], value, `${path}, ${where}`);
  }
  report("line", `${stops.length} stops left`, "0 stops left", "the end");
  const breakpoints = session.breakpoints;
  record.hits.forEach((hits, index) =>
    report("hits", breakpoints[index]?.hitCount, hits, `break ${breakpoints[index]?.expression}`),
  );
}
