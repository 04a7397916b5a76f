import { escapeText, hex, quote } from "../../../support/text.js";
import { StringExtractor } from "../../../macho/contents/strings.js";
import { countOf } from "../../text/format.js";
import { limited, type ImagePart, type Part } from "../part.js";

export const strings: ImagePart = {
  anyFormat: true,
  json: (context) => ({ strings: limited(context, "strings", new StringExtractor(context.image)) }),
  text(context) {
    const { terminal } = context;
    let current: string | undefined;
    for (const { address, section, value } of limited(context, "strings", new StringExtractor(context.image))) {
      if (section !== current) terminal.heading(`Strings in ${escapeText((current = section))}`);
      terminal.line(`  ${terminal.style.address(hex(address))}  ${quote(value)}`);
    }
    if (current === undefined) terminal.heading("Strings (0)");
  },
};

export const dataInCode: Part = {
  json: (context) => ({ dataInCode: limited(context, "data ranges", context.binary.dataInCode) }),
  text(context) {
    const { binary, terminal } = context;
    terminal.heading(`Data in code (${binary.dataInCode.length})`);
    for (const { address, size, kind } of limited(context, "data ranges", binary.dataInCode)) {
      terminal.line(`  ${terminal.style.address(hex(address))}  ${kind}, ${countOf(size, "byte")}`);
    }
  },
};
