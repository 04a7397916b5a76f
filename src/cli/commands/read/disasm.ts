import type { Image } from "../../../binary/image/image.js";
import { escapeText, hex } from "../../../support/text.js";
import type { DisassemblerOptions } from "../../../disasm/disassembler.js";
import type { AnyDisassembler } from "../../../disassemblers/any-disassembler.js";
import { openDisassembler } from "../../../disassemblers/open.js";
import { graphAsDot, graphAsSvg } from "../../../disasm/listing/graph.js";
import {
  type AddressRange,
  checkInSegment,
  checkNotEncrypted,
  rangeFrom,
  sectionWithData,
} from "../../../disasm/analysis/ranges.js";
import type { X86Syntax } from "../../../disasm/x86/iced.js";
import {
  type CommandSpec,
  NO_LABELS_OPTION,
  NO_DEMANGLE_OPTION,
  NO_PAGER_OPTION,
  parseAddress,
  parseCount,
  sectionOption,
  usageError,
} from "../../command.js";
import { checkGraphPath, isSvg, saveGraph } from "../../text/graph-file.js";
import { countOf } from "../../text/format.js";
import { FILE_ARGUMENT, INPUT_OPTIONS, type InputOptions, type Report, reportOnEach } from "../../input.js";
import { isTerminal, STDOUT, type Terminal } from "../../terminal.js";

interface DisasmOptions extends InputOptions {
  readonly function?: string;
  readonly address?: bigint;
  readonly length?: number;
  readonly section?: string;
  readonly listFunctions?: boolean;
  readonly cfg?: string;
  readonly source?: boolean;
  readonly arrows?: boolean;
  readonly showBytes?: boolean;
  readonly noAddress?: boolean;
  readonly demangle?: boolean;
  readonly pac?: boolean;
  readonly syntax?: X86Syntax;
}

const LONGEST_X86_INSTRUCTION = 15;

/** Packers and some linkers for Windows give it a name of their own. */
function mainCodeSection(image: Image): string | undefined {
  if (image.format !== "pe") return undefined;
  const code = image.section(".text") ?? image.allSections.find(({ isCode, hasFileData }) => isCode && hasFileData);
  return code?.name ?? ".text";
}

function wholeRange(image: Image, disassembler: AnyDisassembler, options: DisasmOptions): AddressRange {
  const { address } = options;
  if (options.function !== undefined) return disassembler.findFunction(options.function);
  if (address !== undefined && image.cpuFamily === "arm" && address % 2n === 1n)
    throw usageError(`the low bit of ${hex(address)} only marks Thumb code. Try ${hex(address - 1n)}.`);
  if (address === undefined) return sectionWithData(image, options.section ?? mainCodeSection(image));
  const range = rangeFrom(image, address);
  if (image.cpuFamily === "arm64" && address % 4n !== 0n)
    throw usageError(`no instruction starts at ${hex(address)}. Try ${hex(address & ~3n)}.`);
  const enclosing = options.length === undefined ? disassembler.functionAt(address) : undefined;
  return enclosing ? { address, size: enclosing.size - Number(address - enclosing.address) } : range;
}

function chosenRange(image: Image, disassembler: AnyDisassembler, options: DisasmOptions): AddressRange {
  const { address, size } = wholeRange(image, disassembler, options);
  let { length } = options;
  const isArm64 = image.cpuFamily === "arm64";
  const longest = { address, size: Math.min(size, (length ?? Infinity) * (isArm64 ? 4 : LONGEST_X86_INSTRUCTION)) };
  checkInSegment(image, longest);
  if (length === undefined || isArm64) return longest;
  let taken = 0;
  for (const instruction of disassembler.instructions(longest)) {
    if (length-- === 0) break;
    taken += instruction.size;
  }
  return { address, size: taken };
}

function functionList(disassembler: AnyDisassembler, terminal: Terminal): Report {
  const functions = disassembler.listFunctions();
  return {
    json: () => [["functions", functions]],
    text() {
      for (const { address, size, name, demangled = name } of functions) {
        terminal.line(`${terminal.style.address(hex(address))}  ${String(size).padStart(7)}  ${escapeText(demangled)}`);
      }
    },
  };
}

async function graph(
  disassembler: AnyDisassembler,
  range: AddressRange,
  path: string,
  terminal: Terminal,
): Promise<Report> {
  const blocks = disassembler.basicBlocks(range);
  const { name = hex(range.address), demangled = name } = disassembler.functionAt(range.address) ?? {};
  const draw = isSvg(path) ? graphAsSvg : graphAsDot;
  saveGraph(path, await draw(demangled, blocks, (instruction) => disassembler.format(instruction)));
  return {
    json: () => [["blocks", blocks]],
    text: () =>
      terminal.line(`Wrote ${countOf(blocks.length, "block")} of ${escapeText(demangled)} to ${escapeText(path)}.`),
  };
}

async function sourceLines(image: Image, terminal: Terminal): Promise<DisassemblerOptions["sourceLines"]> {
  const found = (await import("../../../debug-info/debug-info.js")).DebugInfo.find(image);
  if (!found) terminal.notice("no DWARF, dSYM or debug map was found, so --source adds nothing.");
  return found;
}

function checkGraphOptions({ cfg, function: name, address, arch }: DisasmOptions): void {
  if (cfg === undefined) return;
  checkGraphPath("--cfg", cfg);
  if (name === undefined && address === undefined)
    throw usageError("--cfg draws one function. Name it with --function.");
  if (arch === "all") throw usageError("--cfg draws one slice. Name it with --arch.");
}

export const command: CommandSpec<DisasmOptions> = {
  summary: "disassemble a function, an address range or a section",
  arguments: [FILE_ARGUMENT],
  options: [
    {
      flags: "-f, --function <name>",
      description: "a function, by symbol, demangled name, -[Class method] or any 0xADDRESS in it",
      conflicts: ["address", "section"],
    },
    {
      flags: "-a, --address <addr>",
      description: "from this hex address to the end of its function",
      parse: parseAddress,
      conflicts: ["section"],
    },
    { flags: "-l, --length <count>", description: "the number of instructions", parse: parseCount },
    sectionOption("a whole section (default: __text)"),
    {
      flags: "--list-functions",
      description: "list functions with address and size",
      conflicts: ["function", "address", "length", "section", "cfg"],
    },
    { flags: "--cfg <file>", description: "write the function's control-flow graph to a .dot or .svg file" },
    { flags: "--source", description: "show file and line above their instructions" },
    { flags: "--arrows", description: "draw branches as arrows (default: on a terminal)" },
    { flags: "--no-arrows", description: "draw no arrows" },
    { flags: "-b, --show-bytes", description: "show each instruction's bytes" },
    { flags: "--no-address", description: "leave out the address column", isOwnFlag: true },
    NO_DEMANGLE_OPTION,
    { flags: "--no-pac", description: "leave out the notes on pointer authentication" },
    { flags: "--syntax <name>", description: "the syntax for x86 (default: att)", choices: ["att", "intel"] },
    NO_LABELS_OPTION,
    ...INPUT_OPTIONS,
    NO_PAGER_OPTION,
  ],
  examples: [
    "disasm App --function _main",
    "disasm App --address 0x100003f40 --length 20 --show-bytes",
    "disasm App --function '-[AppDelegate init]' --cfg init.svg",
    "disasm App --list-functions",
  ],
  run([path], options, terminal) {
    checkGraphOptions(options);
    return reportOnEach(path, options, terminal, async (image) => {
      const { address, name: label, note } = terminal.style;
      const disassembler = await openDisassembler(image, {
        showArrows: options.arrows ?? (await isTerminal(STDOUT)),
        showBytes: options.showBytes,
        showAddresses: !options.noAddress,
        demangleSwift: options.demangle,
        annotatePAC: options.pac,
        syntax: options.syntax,
        sourceLines: options.source ? await sourceLines(image, terminal) : undefined,
        colors: options.cfg === undefined ? { address, label, note } : undefined,
      });
      if (options.listFunctions) return functionList(disassembler, terminal);
      const range = chosenRange(image, disassembler, options);
      if (options.cfg !== undefined) return graph(disassembler, range, options.cfg, terminal);
      checkNotEncrypted(image, range);
      return {
        json: () => [["instructions", disassembler.instructions(range)]],
        text() {
          terminal.out.flush();
          disassembler.writeListing(range, terminal.writeChunk);
        },
      };
    });
  },
};
