// The commands that list, change and remove breakpoints and watchpoints.
import { escapeText } from "../../../../support/text.js";
import type { StopRules } from "../../../../debugger/breakpoints/trigger.js";
import type { Debugger } from "../../../../debugger/debugger.js";
import { parseCount, usageError } from "../../../command.js";
import { countOf } from "../../../text/format.js";
import { type Prompt, type PromptCommand, type Reply, saying } from "../../command-row.js";
import { readFlags } from "../../input/words.js";
import { RULE_FLAGS, rulesOf, sitesText, withLocation, withPlainSwitches } from "./break-commands.js";
import { watchedText } from "./watch-commands.js";

type Kind = "breakpoint" | "watchpoint";

interface Point {
  readonly kind: Kind;
  readonly id: number;
}

const allOf = (session: Debugger, kind: Kind): Point[] => session[`${kind}s`].map(({ id }) => ({ kind, id }));

/** "2", "2-4", "w1" for a watchpoint, or "all". A number that no breakpoint has may be a watchpoint's. */
function pointsIn(session: Debugger, operands: string, usual: Kind): Point[] {
  if (operands === "" || operands === "all") return allOf(session, usual);
  const has = (kind: Kind, id: number): boolean => allOf(session, kind).some((point) => point.id === id);
  return operands.split(/\s+/).flatMap((word) => {
    const [, first, last] = /^(\d+)-(\d+)$/.exec(word) ?? [];
    if (first) return allOf(session, usual).filter(({ id }) => id >= Number(first) && id <= Number(last));
    const id = parseCount(word.replace(/^w(?=\d)/, ""));
    const kind = word.startsWith("w") || (!has(usual, id) && has("watchpoint", id)) ? "watchpoint" : usual;
    if (!has(kind, id)) throw usageError(`no ${kind} ${id}. "info ${kind}s" lists them.`);
    return { kind, id };
  });
}

/** With no number, lldb and gdb take the last that was set. */
const namedOrLast = (session: Debugger, operands: string, kind: Kind): Point[] =>
  operands === "" ? allOf(session, kind).slice(-1) : pointsIn(session, operands, kind);

const pointsText = (points: readonly Point[], usual: Kind): string =>
  points.length === 1 ? `${points[0].kind} ${points[0].id}` : countOf(points.length, usual);

async function remove(session: Debugger, operands: string, usual: Kind): Promise<Reply> {
  const points = pointsIn(session, operands.replace(/^(-f|--force)\b\s*/, ""), usual);
  for (const { kind, id } of points)
    await (kind === "breakpoint" ? session.removeBreakpoint(id) : session.removeWatchpoint(id));
  const what = usual === "watchpoint" ? countOf(points.length, usual) : pointsText(points, usual);
  return saying({ deleted: points.map(({ id }) => id) }, `Deleted ${what}.`);
}

async function change(
  session: Debugger,
  points: readonly Point[],
  rules: StopRules,
  verb: string,
  usual: Kind,
): Promise<Reply> {
  const changed = { breakpoints: [] as object[], watchpoints: [] as object[] };
  for (const { kind, id } of points)
    changed[`${kind}s`].push(
      await (kind === "breakpoint" ? session.changeBreakpoint(id, rules) : session.changeWatchpoint(id, rules)),
    );
  return saying(changed, `${verb} ${pointsText(points, usual)}.`);
}

async function modify(session: Debugger, operands: string, kind: Kind): Promise<Reply> {
  // lldb takes the numbers before the flags too.
  const [, before, after] = /^((?:w?\d[\d-]*\s*)*)(.*)$/s.exec(operands) ?? [];
  const [flags, rest] = readFlags(withPlainSwitches(after), RULE_FLAGS);
  return change(
    session,
    namedOrLast(session, `${before} ${rest}`.trim(), kind),
    await rulesOf(session, flags),
    "Changed",
    kind,
  );
}

async function setCommands(session: Debugger, operands: string, prompt: Prompt, kind: Kind): Promise<Reply> {
  const [, before, after] = /^((?:w?\d[\d-]*\s*)*)(.*)$/s.exec(operands) ?? [];
  const [{ line }, rest] = readFlags(after, { line: "-o --one-liner =" });
  const commands = line ?? (rest === "" ? [] : rest.split(";").map((each) => each.trim()));
  // The block is read before any error, so that its lines are not run as commands.
  for (
    let next;
    !line && rest === "" && (next = (await prompt.readLine())?.trim()) !== undefined && !/^(end|DONE)$/.test(next);
  )
    if (next !== "") commands.push(next);
  const points = namedOrLast(session, (line ? `${before} ${rest}` : before).trim(), kind);
  if (points.length === 0) throw usageError(`there is no ${kind}.`);
  for (const command of commands) if (command !== "silent" && !command.startsWith("#")) prompt.check(command);
  return change(session, points, { commands }, `Set ${countOf(commands.length, "command")} for`, kind);
}

function rulesText({ isEnabled, isOneShot, condition, ignoreCount, thread, commands }: StopRules): string {
  const parts = [
    isEnabled === false && "disabled",
    isOneShot && "one shot",
    condition && `if ${condition}`,
    ignoreCount && `ignores ${ignoreCount} more`,
    thread !== undefined && `thread ${thread}`,
    commands && `runs ${commands.join("; ")}`,
  ].filter(Boolean);
  return parts.length > 0 ? `  (${escapeText(parts.join(", "))})` : "";
}

const watchRows = ({ watchpoints }: Debugger, mark: string): string[][] =>
  watchpoints.map((point) => [mark + point.id, countOf(point.hitCount, "hit"), watchedText(point) + rulesText(point)]);

async function listBreakpoints(session: Debugger): Promise<Reply> {
  const breakpoints = await Promise.all(session.breakpoints.map((breakpoint) => withLocation(session, breakpoint)));
  return {
    json: { breakpoints, watchpoints: session.watchpoints },
    text(terminal) {
      const rows = breakpoints.map((breakpoint) => {
        const { id, expression, location, hitCount, kind } = breakpoint;
        const named =
          !location || !session.isAttached
            ? `${kind === "systemCall" ? "catch" : location ? "at" : "pending:"} ${escapeText(expression)}`
            : undefined;
        const place = named ?? (location && sitesText(breakpoint, location, terminal.style));
        return [
          String(id),
          countOf(hitCount, "hit"),
          `${kind === "log" ? "log " : ""}${place}${rulesText(breakpoint)}`,
        ];
      });
      rows.push(...watchRows(session, "w"));
      terminal.columns(rows.length > 0 ? rows : [["No breakpoints."]], "");
    },
  };
}

function listWatchpoints(session: Debugger): Reply {
  const rows = watchRows(session, "");
  return {
    json: { watchpoints: session.watchpoints },
    text: (terminal) => terminal.columns(rows.length > 0 ? rows : [["No watchpoints."]], ""),
  };
}

function setCondition(session: Debugger, operands: string): Promise<Reply> {
  const [, id, condition] = /^(\S+)\s*(.*)$/s.exec(operands) ?? [];
  return change(
    session,
    pointsIn(session, id, "breakpoint"),
    { condition },
    condition ? "Set the condition of" : "Removed the condition of",
    "breakpoint",
  );
}

function setIgnoreCount(session: Debugger, operands: string): Promise<Reply> {
  const [id, count, ...more] = operands.split(/\s+/);
  if (!count || more.length > 0) throw usageError("usage: ignore ID COUNT");
  return change(
    session,
    pointsIn(session, id, "breakpoint"),
    { ignoreCount: parseCount(count) },
    `Will ignore the next ${countOf(parseCount(count), "hit")} of`,
    "breakpoint",
  );
}

const switching =
  (isEnabled: boolean, kind: Kind): PromptCommand["run"] =>
  (session, operands) =>
    change(session, pointsIn(session, operands, kind), { isEnabled }, isEnabled ? "Enabled" : "Disabled", kind);

/** lldb has a command for watchpoints beside each one for breakpoints. */
const forWatchpoints = (spelling: string, run: PromptCommand["run"]): PromptCommand => ({
  names: [`watchpoint-${spelling.replace(/[[\]]/g, "").replace(" ", "-")}`],
  spellings: [`wa[tchpoint] ${spelling}`],
  operands: "[ID...]",
  summary: "as for a breakpoint",
  isListed: false,
  prepares: true,
  run,
});

const IDS = "[ID... | all]";
const ID_FORMS = ['An ID is a number, a range such as 2-4, or "w" and a watchpoint\'s number.'];

export const RULE_COMMANDS: readonly PromptCommand[] = [
  {
    names: ["delete", "d"],
    spellings: ["br[eakpoint] de[lete]"],
    operands: IDS,
    summary: "remove breakpoints",
    details: ID_FORMS,
    prepares: true,
    run: (session, ids) => remove(session, ids, "breakpoint"),
  },
  {
    names: ["unwatch"],
    spellings: ["wa[tchpoint] del[ete]"],
    operands: IDS,
    summary: "remove watchpoints",
    prepares: true,
    run: (session, ids) => remove(session, ids, "watchpoint"),
  },
  {
    names: ["disable"],
    spellings: ["br[eakpoint] di[sable]"],
    operands: IDS,
    summary: "keep them, but do not stop",
    details: ID_FORMS,
    prepares: true,
    run: switching(false, "breakpoint"),
  },
  {
    names: ["enable"],
    spellings: ["br[eakpoint] en[able]"],
    operands: IDS,
    summary: "stop at them again",
    details: ID_FORMS,
    prepares: true,
    run: switching(true, "breakpoint"),
  },
  {
    names: ["condition"],
    operands: "ID [EXPR]",
    summary: "stop only when a C expression is true",
    prepares: true,
    run: setCondition,
  },
  {
    names: ["ignore"],
    operands: "ID COUNT",
    summary: "let the next COUNT hits pass",
    prepares: true,
    run: setIgnoreCount,
  },
  {
    names: ["commands"],
    spellings: ["br[eakpoint] co[mmand] a[dd]"],
    operands: "[ID [COMMAND; ...]]",
    summary: "run commands at each of its stops",
    details: [
      'Without any, they follow one to a line, up to "end". A first line of "silent" hides the stop.',
      "commands 1 v total; continue",
    ],
    prepares: true,
    run: (session, operands, prompt) => setCommands(session, operands, prompt, "breakpoint"),
  },
  {
    names: ["modify"],
    spellings: ["br[eakpoint] mod[ify]"],
    operands: "FLAG... [ID...]",
    summary: "change breakpoints with the flags of break",
    isListed: false,
    prepares: true,
    run: (session, operands) => modify(session, operands, "breakpoint"),
  },
  {
    names: ["info breakpoints"],
    spellings: ["br[eakpoint] l[ist]"],
    summary: "list breakpoints, and how often each was hit",
    run: listBreakpoints,
  },
  {
    names: ["info watchpoints"],
    spellings: ["wa[tchpoint] l[ist]"],
    summary: "list watchpoints",
    run: listWatchpoints,
  },
  forWatchpoints("dis[able]", switching(false, "watchpoint")),
  forWatchpoints("en[able]", switching(true, "watchpoint")),
  forWatchpoints("mod[ify]", (session, operands) => modify(session, operands, "watchpoint")),
  forWatchpoints("ig[nore]", (session, operands) => modify(session, operands, "watchpoint")),
  forWatchpoints("co[mmand] a[dd]", (session, operands, prompt) =>
    setCommands(session, operands, prompt, "watchpoint"),
  ),
];
