// Runs the scenarios with a checkout's command, and gives facts about their exit codes and JSON.
import { spawnSync } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { join } from "node:path";

const EXIT_USAGE = 64;
/** In these lists, the keys of an item depend on its value under this key. */
const TAGS = { loadCommands: "type" };
/** Text that looks like a number only by chance. */
const FREE_TEXT = /\.(annotation|query|text)$/;

function typeOf(value, path) {
  if (typeof value === "string" && /^-?0x[0-9a-f]+$/.test(value) && !FREE_TEXT.test(path)) return "hex";
  return value === null ? "null" : Array.isArray(value) ? "array" : typeof value;
}

/** Each key path in a value, as in ".segments[].name: string". */
function* keysOf(value, path = "", tag) {
  yield `${path || "."}: ${typeOf(value, path)}`;
  if (Array.isArray(value)) {
    for (const item of value) yield* keysOf(item, `${path}[${tag ? item[tag] : ""}]`);
  } else if (typeof value === "object" && value !== null) {
    for (const [key, item] of Object.entries(value)) {
      const step = /^[\w-]+$/.test(key) ? key : JSON.stringify(key);
      yield* keysOf(item, `${path}.${step}`, Object.hasOwn(TAGS, key) ? TAGS[key] : undefined);
    }
  }
}

function parsed(text) {
  try {
    return [JSON.parse(text)];
  } catch {
    // Whatever was recorded for it will be named as lost.
    return [];
  }
}

/** An object of the debugger's stream goes by its event, or by the command that it answers. */
function subjectOf({ event, command, error }) {
  return error ? "error" : event ? `event ${event}` : /^(info )?\S*/.exec(command)[0];
}

function run(checkout, cwd, { args, input = "", env, stdoutPath }) {
  const stdout = stdoutPath ? openSync(stdoutPath, "w") : "pipe";
  const result = spawnSync(process.execPath, [join(checkout, "bin", "machscope.js"), ...args], {
    ...{ cwd, input, stdio: ["pipe", stdout, "pipe"], encoding: "utf8", maxBuffer: 2 ** 28, timeout: 60_000 },
    env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined, MACHSCOPE_COLOR: undefined, ...env },
  });
  if (stdoutPath) closeSync(stdout);
  return result;
}

/**
 * `list` runs in order, in `folder`. A scenario has a `name` and `args`, and may have:
 * - `input`, `env` and `stdoutPath` for the run;
 * - `subject`, under which its JSON keys are recorded, and `keys`, a pattern for those that count;
 * - `isStream`, for one object a line, and `spellings`, which gives facts about the prompt from those objects;
 * - `isMisuse`, if wrong usage is its point, or `anyStatus`, if its exit code depends on the machine.
 */
export function scenarioFacts(checkout, { folder, list }) {
  const facts = { exitCodes: [], json: [], prompt: [] };
  for (const scenario of list) {
    const { name, subject, keys = /./, isStream, spellings, isMisuse, anyStatus } = scenario;
    const { status, stdout } = run(checkout, folder, scenario);
    // A release that is older than a scenario does not know its flags, and makes no promise by refusing them.
    if (status === EXIT_USAGE && !isMisuse) continue;
    if (!anyStatus) facts.exitCodes.push(`run ${name} => ${status}`);
    if (!subject) continue;
    const values = (isStream ? stdout.split("\n") : [stdout]).flatMap(parsed);
    for (const value of values) {
      const label = isStream ? `${subject} ${subjectOf(value)}` : subject;
      for (const key of new Set(keysOf(value))) if (keys.test(key)) facts.json.push(`${label} ${key}`);
    }
    facts.prompt.push(...(spellings?.(values) ?? []));
  }
  return facts;
}
