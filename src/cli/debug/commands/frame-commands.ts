// The commands that list and choose threads and frames.
import { escapeText, hex } from "../../../support/text.js";
import { type Debugger, MAX_FRAMES } from "../../../debugger/debugger.js";
import type { SourceFrame } from "../../../debugger/frames/stack.js";
import type { ThreadInfo } from "../../../debugger/threads/threads.js";
import { parseCount, usageError } from "../../command.js";
import type { Style } from "../../terminal.js";
import { optionalCount, type Prompt, type PromptCommand, type Reply } from "../command-row.js";
import { readFlags } from "../input/words.js";
import {
  frameText,
  instructionsAround,
  locationText,
  printFrames,
  printListing,
  variableLines,
} from "../output/render.js";
import { printSource } from "../output/sources.js";

const SOURCE_CONTEXT = 2;

function threadRow({ isSelected, number, id, name, location }: ThreadInfo, style: Style): string[] {
  const place = location ? locationText(location, style) : "registers cannot be read";
  return [`${isSelected ? "*" : " "} ${number}`, `id ${id}`, escapeText(name ?? ""), place];
}

/** Leaves the thread and the frame selected that were. */
async function inEachThread(session: Debugger, work: () => Promise<Reply>): Promise<Reply> {
  const threads = await session.threads();
  const { index } = await session.selectFrame();
  const replies: [ThreadInfo, Reply | undefined][] = [];
  try {
    for (const thread of threads) {
      await session.selectThread(thread.number);
      replies.push([thread, thread.location && (await work())]);
    }
  } finally {
    await session.selectThread(threads.find(({ isSelected }) => isSelected)?.number ?? threads[0].number);
    await session.selectFrame(index);
  }
  return {
    json: { threads: replies.map(([thread, reply]) => ({ ...thread, ...reply?.json })) },
    text(terminal) {
      for (const [thread, reply] of replies) {
        terminal.line(
          terminal.style.heading(
            threadRow(thread, terminal.style)
              .slice(0, reply ? 3 : 4)
              .join("  ")
              .trimEnd(),
          ),
        );
        reply?.text(terminal);
      }
    },
  };
}

async function withLocals(session: Debugger, frames: readonly SourceFrame[]): Promise<Reply> {
  const { index: selected } = await session.selectFrame();
  const stack = [];
  for (const frame of frames)
    stack.push({ ...(await session.selectFrame(frame.index)), locals: await session.variables("locals") });
  await session.selectFrame(selected);
  const all = stack;
  return {
    json: { stack },
    text(terminal) {
      for (const { locals = [], ...frame } of all) {
        printFrames(terminal, [frame]);
        for (const line of locals.flatMap((local) => variableLines(local, terminal.style)))
          terminal.line(`      ${line}`);
      }
    },
  };
}

async function backtrace(session: Debugger, operands: string): Promise<Reply> {
  const words = operands
    .replace(/(^|\s)(-c|--count)\b/, " ")
    .split(/\s+/)
    .filter(Boolean);
  if (words.includes("all"))
    return inEachThread(session, () => backtrace(session, words.filter((word) => word !== "all").join(" ")));
  const number = words.filter((word) => !/^-?full$/.test(word)).join(" ");
  const count = optionalCount(number.replace(/^-/, ""));
  const isFromOutside = number.startsWith("-");
  const frames = await session.backtrace(isFromOutside ? undefined : count);
  const stack = isFromOutside ? (await session.frames()).slice(-(count ?? 0)) : await session.frames(count);
  const isCutShort = frames.length === MAX_FRAMES || stack.length === MAX_FRAMES;
  const full = words.some((word) => word.endsWith("full")) ? await withLocals(session, stack) : undefined;
  return {
    json: { frames, isCutShort, stack, ...full?.json },
    text(terminal) {
      if (full) full.text(terminal);
      else printFrames(terminal, stack);
      if (isCutShort) terminal.line(`A backtrace stops at ${MAX_FRAMES} frames.`);
    },
  };
}

async function showFrame(session: Debugger, index: number | undefined, { state }: Prompt): Promise<Reply> {
  const frame = await session.selectFrame(index);
  const { source, address } = frame;
  state.listed = undefined;
  const lines = source
    ? state.sources.range(source.file, source.line - SOURCE_CONTEXT, source.line + SOURCE_CONTEXT)
    : [];
  const instructions = lines.length > 0 ? undefined : await instructionsAround(session, address);
  return {
    json: { frame, lines, instructions },
    text(terminal) {
      printFrames(terminal, [frame]);
      printSource(terminal, lines, source?.line);
      printListing(terminal, session, instructions ?? [], address);
    },
  };
}

/** As in gdb, a count that is too large goes as far as it can. */
async function moveFrame(session: Debugger, by: number, prompt: Prompt): Promise<Reply> {
  const { index } = await session.selectFrame();
  const wanted =
    by < 0 ? Math.max(0, index + by) : (await session.frames(Math.min(index + by + 1, MAX_FRAMES))).length - 1;
  if (wanted === index && by !== 0) throw usageError(`frame ${index} is the ${by < 0 ? "innermost" : "outermost"}.`);
  return showFrame(session, wanted, prompt);
}

function chooseFrame(session: Debugger, operands: string, prompt: Prompt): Promise<Reply> {
  const [{ relative }, rest] = readFlags(operands, { relative: "-r --relative =" });
  if (!relative) return showFrame(session, optionalCount(rest), prompt);
  return moveFrame(
    session,
    parseCount(relative[0].replace(/^[-+]/, "")) * (relative[0].startsWith("-") ? -1 : 1),
    prompt,
  );
}

async function describeFrame(session: Debugger): Promise<Reply> {
  const frame = await session.selectFrame();
  const caller = (await session.frames(frame.index + 2)).at(frame.index + 1);
  return {
    json: { frame, caller },
    text(terminal) {
      printFrames(terminal, [frame]);
      terminal.line(`  sp ${hex(frame.sp)}${frame.source ? `, source ${escapeText(frame.source.file)}` : ""}`);
      if (caller)
        terminal.line(`  ${frame.isInlined ? "inlined into" : "returns to"} ${frameText(caller, terminal.style)}`);
    },
  };
}

async function listThreads(session: Debugger): Promise<Reply> {
  const threads = await session.threads();
  return {
    json: { threads },
    text: (terminal) =>
      terminal.columns(
        threads.map((thread) => threadRow(thread, terminal.style)),
        "",
      ),
  };
}

async function selectThread(session: Debugger, number: string, { state }: Prompt): Promise<Reply> {
  if (number !== "") await session.selectThread(parseCount(number));
  state.listed = undefined;
  const { pc } = await session.readRegisters();
  const selected = (await session.threads()).filter(({ isSelected }) => isSelected);
  const instructions = await instructionsAround(session, pc);
  return {
    json: { thread: selected[0], instructions },
    text(terminal) {
      terminal.columns(
        selected.map((thread) => threadRow(thread, terminal.style)),
        "",
      );
      printListing(terminal, session, instructions, pc);
    },
  };
}

export const FRAME_COMMANDS: readonly PromptCommand[] = [
  {
    names: ["backtrace", "bt", "where", "info stack"],
    spellings: ["th[read] b[acktrace]"],
    operands: "[all] [full] [COUNT]",
    summary: "show the calls that led here",
    details: ['"all" is for every thread, and "full" adds the locals. A negative COUNT takes the outermost frames.'],
    run: backtrace,
  },
  {
    names: ["frame"],
    spellings: ["f ...", "f[rame] s[elect]"],
    operands: "[N]",
    summary: "select a frame, or show the selected one",
    run: chooseFrame,
  },
  {
    names: ["up"],
    operands: "[COUNT]",
    summary: "select the caller",
    repeats: true,
    run: (session, count, prompt) => moveFrame(session, optionalCount(count) ?? 1, prompt),
  },
  {
    names: ["down"],
    operands: "[COUNT]",
    summary: "select the callee",
    repeats: true,
    run: (session, count, prompt) => moveFrame(session, -(optionalCount(count) ?? 1), prompt),
  },
  {
    names: ["info frame", "info source"],
    spellings: ["f[rame] i[nfo]", "so[urce] info", "i[nfo] f"],
    summary: "describe the selected frame",
    run: describeFrame,
  },
  {
    names: ["thread", "t"],
    spellings: ["th[read] se[lect]", "th[read] i[nfo]"],
    operands: "[N]",
    summary: "select a thread, by its number or its id",
    run: selectThread,
  },
  { names: ["info threads"], spellings: ["th[read] l[ist]"], summary: "list threads", run: listThreads },
  {
    names: ["taas"],
    spellings: ["t[hread] a[pply] all"],
    operands: "COMMAND",
    summary: "run a command in every thread",
    run: (session, line, prompt) => inEachThread(session, () => prompt.answer(line)),
  },
];
