// The commands that list frames, threads, breakpoints and images.
import { escapeText, hex } from "../../../support/text.js";
import { type Debugger, MAX_FRAMES } from "../../../debugger/debugger.js";
import type { ThreadInfo } from "../../../debugger/threads/threads.js";
import { parseCount } from "../../command.js";
import { countOf } from "../../text/format.js";
import type { Style } from "../../terminal.js";
import { optionalCount, type PromptCommand, type Reply } from "../command-row.js";
import { instructionsAround, locationText, printFrames, printListing } from "../output/render.js";
import { otherPlaces, withLocation } from "./run-commands.js";

async function backtrace(session: Debugger, count: string): Promise<Reply> {
  const frames = await session.backtrace(optionalCount(count));
  const isCutShort = frames.length === MAX_FRAMES;
  return {
    json: { frames, isCutShort },
    text(terminal) {
      printFrames(terminal, frames);
      if (isCutShort) terminal.line(`A backtrace stops at ${MAX_FRAMES} frames.`);
    },
  };
}

function threadRow({ isSelected, number, id, name, location }: ThreadInfo, style: Style): string[] {
  const place = location ? locationText(location, style) : "registers cannot be read";
  return [`${isSelected ? "*" : " "} ${number}`, `id ${id}`, escapeText(name ?? ""), place];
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

async function selectThread(session: Debugger, number: string): Promise<Reply> {
  if (number !== "") await session.selectThread(parseCount(number));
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

async function listBreakpoints(session: Debugger): Promise<Reply> {
  const breakpoints = await Promise.all(session.breakpoints.map((breakpoint) => withLocation(session, breakpoint)));
  return {
    json: { breakpoints },
    text(terminal) {
      const rows = breakpoints.map(({ id, expression, location, addresses, hitCount }) => {
        const place = location
          ? locationText(location, terminal.style) + otherPlaces(addresses)
          : `pending: ${escapeText(expression)}`;
        return [String(id), countOf(hitCount, "hit"), place];
      });
      terminal.columns(rows.length > 0 ? rows : [["No breakpoints."]], "");
    },
  };
}

async function listImages(session: Debugger): Promise<Reply> {
  const images = await session.images();
  return {
    json: { images },
    text(terminal) {
      const rows = images.map(({ loadAddress, slide, path, source }) => [
        terminal.style.address(hex(loadAddress)),
        slide === undefined ? "unreadable" : `slide ${hex(slide)}`,
        escapeText(path ?? "(no path)") + (source === "memory" ? terminal.style.dim(" (read from memory)") : ""),
      ]);
      terminal.columns(rows.length > 0 ? rows : [["The target lists no images. Give the program with --image."]], "");
    },
  };
}

export const INFO_COMMANDS: readonly PromptCommand[] = [
  { names: ["backtrace", "bt"], operands: "[COUNT]", summary: "show the calls that led here", run: backtrace },
  { names: ["thread", "t"], operands: "[N]", summary: "select a thread, by its number or its id", run: selectThread },
  { names: ["info threads"], summary: "list threads", run: listThreads },
  { names: ["info breakpoints"], summary: "list breakpoints, and how often each was hit", run: listBreakpoints },
  { names: ["info images"], summary: "list the program and its libraries", run: listImages },
];
