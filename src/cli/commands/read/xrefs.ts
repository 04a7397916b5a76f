import { escapeText, hex } from "../../../support/text.js";
import { Disassembler } from "../../../disasm/disassembler.js";
import type { Reference } from "../../../disasm/analysis/references.js";
import { type CommandSpec, NO_DEMANGLE_OPTION, parseAddress } from "../../command.js";
import { countOf } from "../../text/format.js";
import { FILE_ARGUMENT, INPUT_OPTIONS, type InputOptions, reportOnEach } from "../../input.js";
import type { Terminal } from "../../terminal.js";

function printReferences(target: string, references: readonly Reference[], terminal: Terminal): void {
  terminal.line(`${countOf(references.length, "reference")} to ${escapeText(target)}`);
  let current: string | undefined;
  for (const { address, kind, section, function: holder } of references) {
    const group = holder ? hex(holder.address) : section;
    if (group !== current) terminal.heading(escapeText(holder?.demangled ?? holder?.name ?? section));
    current = group;
    const place = holder ? terminal.style.dim(`  +${hex(address - holder.address)}`) : "";
    terminal.line(`  ${terminal.style.address(hex(address))}  ${holder ? kind.padEnd(7) : kind}${place}`);
  }
}

export const command: CommandSpec<InputOptions & { readonly demangle?: boolean }> = {
  summary: "list what refers to a symbol, address, string or selector",
  arguments: [
    FILE_ARGUMENT,
    ["<target>", 'a symbol, function, class, selector, 0xADDRESS, or whole string (in "" if a symbol has its name)'],
  ],
  options: [NO_DEMANGLE_OPTION, ...INPUT_OPTIONS],
  examples: ["xrefs App _malloc", "xrefs App 0x100008000", "xrefs App 'Hello, world'", "xrefs App initWithFrame:"],
  run: ([path, target], options, terminal) =>
    reportOnEach(path, options, terminal, (image) => {
      const disassembler = new Disassembler(image, { demangleSwift: options.demangle });
      const references = disassembler.referencesTo(/^0x[0-9a-f]+$/i.test(target) ? parseAddress(target) : target);
      return {
        json: () => Object.entries({ target, references }),
        text: () => printReferences(target, references, terminal),
      };
    }),
};
