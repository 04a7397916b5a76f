import { escapeText, hex } from "../../../support/text.js";
import { type FunctionInfo, FunctionMap } from "../../../disasm/analysis/functions.js";
import type { Image } from "../../../binary/image/image.js";
import { Disassembler } from "../../../disasm/disassembler.js";
import { canRunWasm } from "../../../support/wasm.js";
import type { MachOBinary } from "../../../macho/binary.js";
import { readInitializers } from "../../../macho/contents/initializers.js";
import type { UnwindRule } from "../../../macho/unwind/encoding.js";
import { readUnwindEntries, type UnwindEntry } from "../../../macho/unwind/entries.js";
import { countOf } from "../../text/format.js";
import { shownName, traitsText, withDemangled } from "../../text/pointer-text.js";
import { limited, type ImagePart, type Part } from "../part.js";

/** Apple's linker lists ARM64 jump tables among the function starts, and only the code that uses one tells it apart. */
function functionsOf(image: Image): FunctionInfo[] {
  if (image.cpuFamily === "arm64" && canRunWasm())
    return new Disassembler(image, { demangleSwift: false }).listFunctions();
  const map = new FunctionMap(image);
  return Array.from(map.starts, (_, index) => map.info(index));
}

export const functions: ImagePart = {
  anyFormat: true,
  json(context) {
    const all = functionsOf(context.image).map(({ address, size, name, hasSymbol }) => {
      return { address, size, name: hasSymbol ? name : undefined };
    });
    const rows = limited(context, "functions", all);
    return { functions: withDemangled(rows, "name", context.options) };
  },
  text(context) {
    const { image, terminal, options } = context;
    const { style } = terminal;
    const all = functionsOf(image);
    terminal.heading(`Functions (${all.length})`);
    for (const { address, size, name } of limited(context, "functions", all)) {
      terminal.line(
        `  ${style.address(hex(address))}  ${style.dim(String(size).padStart(7))}  ${shownName(name, options)}`,
      );
    }
  },
};

const INITIALIZER_WORDS = { initializer: "at load", terminator: "at exit", threadInitializer: "per thread" };

export const initializers: Part = {
  json(context) {
    const rows = limited(context, "initializers", readInitializers(context.binary));
    return { initializers: withDemangled(rows, "name", context.options) };
  },
  text(context) {
    const { binary, terminal, options } = context;
    const { style } = terminal;
    const all = readInitializers(binary);
    terminal.heading(`Initializers and terminators (${all.length})`);
    let current: string | undefined;
    for (const { kind, address, name = "", listedIn } of limited(context, "initializers", all)) {
      if (listedIn !== current) {
        terminal.line(`  ${style.name(escapeText(listedIn))}${traitsText([INITIALIZER_WORDS[kind]], style.dim)}`);
      }
      current = listedIn;
      const place = address === undefined ? "imported" : style.address(hex(address));
      terminal.line(`    ${place}  ${shownName(name, options)}`.trimEnd());
    }
  },
};

function ruleText(rule: UnwindRule): string {
  if (rule.mode === "dwarf") return `DWARF${rule.ehFrameOffset ? `, at ${hex(rule.ehFrameOffset)} in __eh_frame` : ""}`;
  if (!("savedRegisters" in rule)) return rule.mode === "none" ? "no unwind information" : "unknown encoding";
  const stack = rule.mode === "frameless" ? `, stack ${rule.stackSize ?? "of unknown size"}` : "";
  const saved = rule.savedRegisters.map(({ register }) => register).join(" ");
  return `${rule.mode}${stack}${saved && `, saves ${saved}`}`;
}

function* namedEntries(binary: MachOBinary): Generator<UnwindEntry & { name: string | undefined }> {
  const symbols = binary.warningLog.attempt(() => binary.symbolIndex);
  for (const entry of readUnwindEntries(binary)) {
    yield { name: symbols?.nameAt(Number(entry.address - binary.baseAddress)), ...entry };
  }
}

export const unwind: Part = {
  json: (context) => ({
    unwind: withDemangled(limited(context, "unwind entries", namedEntries(context.binary)), "name", context.options),
  }),
  text(context) {
    const { binary, terminal, options } = context;
    const { style } = terminal;
    terminal.heading(`Unwind entries (${readUnwindEntries(binary).length})`);
    for (const entry of limited(context, "unwind entries", namedEntries(binary))) {
      const { address, size, name, encoding, personality, lsda } = entry;
      const traits = traitsText([countOf(size, "byte"), !entry.isFunctionStart && "continues a function"], style.dim);
      terminal.line(`  ${style.address(hex(address))}${name ? `  ${shownName(name, options)}` : ""}${traits}`);
      terminal.line(`    ${style.dim(`0x${encoding.toString(16).padStart(8, "0")}`)}  ${ruleText(entry.rule)}`);
      const routine = personality?.symbol
        ? shownName(personality.symbol, options)
        : `through ${hex(personality?.slot ?? 0)}`;
      const handling = [personality && `personality ${routine}`, lsda !== undefined && `LSDA at ${hex(lsda)}`].filter(
        Boolean,
      );
      if (handling.length > 0) terminal.line(`${" ".repeat(16)}${handling.join(", ")}`);
    }
  },
};
