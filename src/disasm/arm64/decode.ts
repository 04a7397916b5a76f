import { cached } from "../../support/cached.js";
import { hex } from "../../support/text.js";
import { dataItem, type Instruction, type InstructionCategory } from "../instruction.js";
import { formOf } from "../engine/engine.js";
import { type Form, labelTarget, operandText } from "./form.js";
import { parseOperands } from "./operands.js";
import { groupOf } from "./rows/index.js";

/** Tried in order, before the encoding group decides. */
const CATEGORIES: readonly (readonly [RegExp, InstructionCategory])[] = [
  [/^(bl|blr|blra[ab]z?)$/, "call"],
  [/^(e?ret(a[ab](sppcr?)?)?|drps|gexit)$/, "return"],
  [/^(b|br|bra[ab]z?|bc?\..*|[ct]bn?z|cb[bh]?(g[te]|h[is]|l[to]|eq|ne))$/, "branch"],
  [/^(pac|aut|xpac)/, "pointerAuthentication"],
];

const SCALABLE_MEMORY = /^((ld|st)(\d|r|n[ft]|ff)|prf)/;
/** Any register of SVE or SME, the first-fault register included. */
const SCALABLE_STATE = /<[ZP]|z[at]|^zero|ffr/;

/** udf, and Apple's own instructions. */
function categorizeReserved(mnemonic: string): InstructionCategory {
  if (/^(udf|genter|sdsb|at_|wkdm)/.test(mnemonic)) return "system";
  return /^(ld|st)/.test(mnemonic) ? "loadStore" : "simd";
}

function categorize({ mnemonic, syntax, row }: Form): InstructionCategory {
  const named = CATEGORIES.find(([pattern]) => pattern.test(mnemonic));
  if (named) return named[1];
  const group = groupOf(row.value);
  if (group === "loadStore") return "loadStore";
  if (group === "immediate" || group === "register") return "dataProcessing";
  if (group === "branch") return "system";
  if (group === "reserved") return categorizeReserved(mnemonic);
  if (group === "sve" || group === "sme") {
    return SCALABLE_MEMORY.test(mnemonic) ? "loadStore" : SCALABLE_STATE.test(syntax) ? "simd" : "dataProcessing";
  }
  if (syntax.includes(" [")) return "loadStore";
  return !syntax.includes("<V") && /^(b?f|[su]cvtf)/.test(mnemonic) ? "floatingPoint" : "simd";
}

const categories = new Map<Form, InstructionCategory>();

export function categoryOf(form: Form): InstructionCategory {
  return cached(categories, form, () => categorize(form));
}

/** Decodes one A64 word, with no file behind it. A word that is no instruction gives a ".long". */
export function decodeARM64(word: number, address = 0n): Instruction {
  const form = formOf(word);
  if (!form) return dataItem(address, word >>> 0, 4, "unknown");
  const operands = parseOperands(operandText(form, word));
  const target = form.label && labelTarget(form.label, word, address);
  if (target !== undefined) operands.push({ kind: "label", text: hex(target), address: target });
  return {
    address,
    size: 4,
    encoding: word >>> 0,
    mnemonic: form.mnemonic,
    operands,
    category: categoryOf(form),
    target,
    label: undefined,
    annotation: undefined,
  };
}
