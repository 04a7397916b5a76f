// `lookup --symbol`: who exports a name.
import { spellingsOf } from "../../disasm/analysis/find-function.js";
import type { Export } from "../../macho/dyld/exports/export.js";
import { MachScopeError } from "../../support/errors.js";
import { escapeText, hex, quote } from "../../support/text.js";
import type { Report } from "../input.js";
import type { Terminal } from "../terminal.js";
import { shownName } from "../text/pointer-text.js";

type Found = Export & { readonly image: string };

/** `find` takes a raw name. The C name and the name of a class will do too. */
export function exportsReport(
  typed: string,
  find: (name: string) => Found[],
  options: { readonly demangle?: boolean },
  terminal: Terminal,
): Report {
  let exports: Found[] = [];
  for (const name of [...spellingsOf(typed), `_OBJC_CLASS_$_${typed}`]) if (exports.length === 0) exports = find(name);
  if (exports.length === 0)
    throw new MachScopeError("SYMBOL_NOT_FOUND", `nothing exports ${quote(typed)}.`, { value: typed });
  const { style } = terminal;
  const rowOf = ({ name, image, address, kind, library = "", importedName = name, isWeak }: Found): string[] => {
    const source = `re-export of ${importedName} in ${library}`;
    const traits = [kind === "reexport" ? source : kind === "regular" ? [] : kind, isWeak ? "weak" : []].flat();
    const place = address === undefined ? "" : style.address(hex(address));
    return [place, escapeText(image), ...(traits.length > 0 ? [style.dim(escapeText(traits.join(", ")))] : [])];
  };
  return {
    json: () => Object.entries({ symbol: typed, exports }),
    text() {
      terminal.line(style.name(shownName(exports[0].name, options)));
      terminal.columns(exports.map(rowOf));
    },
  };
}
