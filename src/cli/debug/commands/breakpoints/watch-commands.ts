// The commands that set watchpoints.
import { escapeText, hex } from "../../../../support/text.js";
import type { Debugger } from "../../../../debugger/debugger.js";
import type { WatchKind, Watchpoint } from "../../../../process/emulation.js";
import { parseCount, usageError } from "../../../command.js";
import { countOf } from "../../../text/format.js";
import { type PromptCommand, type Reply, saying, splitCount } from "../../command-row.js";
import { parseSwitch, readFlags } from "../../input/words.js";
import { RULE_FLAGS, rulesOf, splitClauses } from "./break-commands.js";

const KINDS: Readonly<Record<string, WatchKind | undefined>> = {
  write: "write",
  modify: "write",
  read: "read",
  read_write: "access",
};
const METHODS = {
  hardware: ", in hardware",
  pageProtection: ", by page protection",
  stepping: ", by stepping, which is slow",
  emulator: "",
};

export function watchedText({ size, address, expression, kind = "write" }: Watchpoint): string {
  const range = `${countOf(size, "byte")} at ${hex(address)}`;
  return `${kind === "write" ? "" : kind === "read" ? "reads of " : "any use of "}${expression ? `${escapeText(expression)} (${range})` : range}`;
}

async function watch(session: Debugger, operands: string, usual: WatchKind, isAddress = false): Promise<Reply> {
  const known = { ...RULE_FLAGS, kind: "-w --watch =", size: "-s --size =", location: "-l" };
  const [flags, words] = readFlags(operands.replace(/^-location\b/, "-l"), known);
  const [text, clauses] = splitClauses(words);
  const [expression, count = flags.size && parseCount(flags.size[0])] = splitCount(text);
  const kind = flags.kind ? KINDS[flags.kind[0]] : usual;
  if (typeof kind !== "string") throw usageError(`-w takes ${Object.keys(KINDS).join(", ")}.`);
  if (expression === "") throw usageError("name a variable or an address to watch.");
  const options = { ...(await rulesOf(session, { ...flags, ...clauses })), kind };
  const watchpoint = await (count === undefined && !isAddress
    ? session.watch(expression, options)
    : session.setWatchpoint(
        flags.size && !isAddress ? `&(${expression})` : expression.replace(/^\*/, ""),
        count,
        options,
      ));
  return saying(
    { watchpoint },
    `Watchpoint ${watchpoint.id} on ${watchedText(watchpoint)}${METHODS[watchpoint.method ?? "emulator"]}`,
  );
}

async function chooseMethod(session: Debugger, choice: string): Promise<Reply> {
  const named = (["hardware", "pageProtection", "stepping"] as const).find((name) =>
    name.startsWith(choice.replace(/^pages$/, "page")),
  );
  if (!named && !/^([01]|on|off)$/.test(choice)) throw usageError("usage: watch-by hardware | pages | stepping");
  const method = named ?? (parseSwitch(choice) ? "hardware" : "pageProtection");
  await session.setWatchMethod(method);
  return saying(
    { method },
    `Watchpoints are kept${METHODS[method].slice(1)}${method === "stepping" ? "" : ", where that can be done"}.`,
  );
}

export const WATCH_COMMANDS: readonly PromptCommand[] = [
  {
    names: ["watch"],
    spellings: ["w[atchpoint] s[et] v[ariable]"],
    operands: "EXPR [COUNT] [if COND]",
    summary: "stop when a variable, or COUNT bytes, change",
    details: [
      "An expression that is no variable is an address, of 8 bytes by default.",
      "watch total",
      "watch node->next if node->next == 0",
      "watch $sp+16 4",
    ],
    prepares: true,
    run: (session, operands) => watch(session, operands, "write"),
  },
  {
    names: ["rwatch"],
    operands: "EXPR [COUNT]",
    summary: "stop when it is read",
    prepares: true,
    run: (session, operands) => watch(session, operands, "read"),
  },
  {
    names: ["awatch"],
    operands: "EXPR [COUNT]",
    summary: "stop when it is read or written",
    prepares: true,
    run: (session, operands) => watch(session, operands, "access"),
  },
  {
    names: ["watch-by"],
    spellings: ["set can-use-hw[-watchpoints]"],
    operands: "hardware | pages | stepping",
    summary: "choose the best means that they may use",
    prepares: true,
    run: chooseMethod,
  },
  {
    names: ["watch-address"],
    spellings: ["w[atchpoint] s[et] e[xpression]"],
    operands: "EXPR [COUNT]",
    summary: "watch what a pointer points to",
    isListed: false,
    prepares: true,
    run: (session, operands) => watch(session, operands, "write", true),
  },
];
