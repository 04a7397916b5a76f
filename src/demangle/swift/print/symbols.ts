import type { Node, Operand, SymbolNode } from "../tree.js";
import { allWordings, type SymbolOperator, type Wording } from "../wordings.js";
import type { Printer } from "./printer.js";

/** An operand, and the text around it that is shown only with it. */
interface Slot {
  readonly before: string;
  readonly index: number;
  readonly separator: string;
  readonly after: string;
}

const SLOT = /«([^{]*)\{(\d)\}([^»]*)»|\{(\d)(?:\|([^}]*))?\}|([^«{]+)/g;

function compile(wording: string): (string | Slot)[] {
  return Array.from(
    wording.matchAll(SLOT),
    ([, before = "", optionalIndex, after = "", index = optionalIndex, separator = ", ", text]) =>
      text ?? { before, index: Number(index), separator, after },
  );
}

type Template = readonly (string | Slot)[];
const templates = new Map<SymbolOperator, readonly [full: Template, short: Template]>();
let wordings: Readonly<Record<SymbolOperator, Wording>> | undefined;

function templateOf(operator: SymbolOperator, isShort: boolean): Template {
  let both = templates.get(operator);
  if (!both) {
    wordings ??= allWordings();
    const wording = wordings[operator];
    const [full, short] = typeof wording === "string" ? [wording, wording] : wording;
    templates.set(operator, (both = [compile(full), compile(short)]));
  }
  return both[isShort ? 1 : 0];
}

function printOperand(printer: Printer, operand: Operand, separator: string): string {
  if (typeof operand === "string") return operand;
  return Array.isArray(operand) ? printer.list(operand, separator) : printer.print(operand as Node | undefined);
}

export function printSymbol(printer: Printer, { operator, operands }: SymbolNode): string {
  let text = "";
  for (const part of templateOf(operator, printer.isShort)) {
    if (typeof part === "string") {
      text += part;
    } else {
      const operand = printOperand(printer, operands[part.index], part.separator);
      if (operand) text += part.before + operand + part.after;
    }
  }
  return text;
}
