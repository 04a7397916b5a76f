import { createInterface } from "node:readline";
import { escapeText } from "../../../support/text.js";
import { demangledName, type DemangleOptions } from "../../../demangle/demangle.js";
import { demangleText, replaceMangledNames } from "../../../demangle/text.js";
import { type CommandSpec, JSON_OPTION } from "../../command.js";
import { jsonLine, printJson } from "../../json.js";
import type { Terminal } from "../../terminal.js";

/** Longer than any name that can be demangled, so a word this long need not wait for its end. */
const MAX_HELD_BACK = 1 << 15;
const NAME_CHARACTER = /[\w$.@]/;

function describe(name: string, options: DemangleOptions): { name: string; demangled?: string } {
  const demangled = demangledName(name, options) ?? demangleText(name, options);
  return demangled === name ? { name } : { name, demangled };
}

/** Works in Latin-1, so that every byte outside a name passes through as it came. */
async function filter(options: DemangleOptions, terminal: Terminal): Promise<void> {
  const show = (demangled: string): string =>
    /[^ -~]/.test(demangled) ? Buffer.from(escapeText(demangled)).toString("latin1") : demangled;
  const write = (text: string): void =>
    terminal.writeChunk(Buffer.from(replaceMangledNames(text, options, show), "latin1"));
  let heldBack = "";
  for await (const chunk of process.stdin.setEncoding("latin1")) {
    const text = heldBack + (chunk as string);
    // The last word may go on in the next chunk.
    let end = text.length;
    while (end > 0 && NAME_CHARACTER.test(text[end - 1])) end--;
    if (text.length - end > MAX_HELD_BACK) end = text.length;
    write(text.slice(0, end));
    heldBack = text.slice(end);
  }
  write(heldBack);
}

async function filterToJson(options: DemangleOptions, { out }: Terminal): Promise<void> {
  let separator = "[\n";
  for await (const line of createInterface({ input: process.stdin, crlfDelay: Infinity })) {
    out.write(`${separator}  ${jsonLine(describe(line, options))}`);
    out.flush();
    separator = ",\n";
  }
  out.write(separator === ",\n" ? "\n]\n" : "[]\n");
}

export const command: CommandSpec<DemangleOptions & { readonly json?: boolean }> = {
  summary: "turn Swift, C++ and Rust symbols back into source names",
  arguments: [["[name...]", "mangled names; with none, every name in standard input is replaced"]],
  options: [{ flags: "--simplified", description: "Swift's short text, without modules and types" }, JSON_OPTION],
  examples: ["demangle '$s4main3fooyyF' __ZN2v87Isolate3NewEv", "demangle --simplified < crash.log"],
  async run(names, options, terminal) {
    if (names.length === 0) return (options.json ? filterToJson : filter)(options, terminal);
    const rows = names.map((name) => describe(name, options));
    if (options.json) printJson(terminal.out, rows);
    else for (const { name, demangled = name } of rows) terminal.line(escapeText(demangled));
  },
};
