// What an instruction does to the general registers and to the flow of control, derived from its form's syntax.
import { Role } from "../../engine/facts.js";
import type { Form } from "../form.js";
import { MODIFIER_IN_FIELD } from "../../engine/layout.js";
import { pacOperation } from "../pac.js";
import { parseSum, type Sum } from "../placeholders.js";
import { groupOf } from "../rows/index.js";

/** FormField describes these. */
export interface Effects {
  readonly role: Role;
  readonly writtenFields: number;
  readonly implicitWrites: number;
  readonly amount: Sum | undefined;
  readonly loadsWord: boolean;
  /** Undefined unless it signs, authenticates or strips. */
  readonly modifier: number | undefined;
}

/** Tried in order. A group is the sum that gives `amount`. */
const ROLES: readonly (readonly [RegExp, Role])[] = [
  [/^(e?ret|drps|gexit|brk|hlt|udf)/, Role.Stop],
  [/^bl </, Role.Call],
  [/^b(\.al|\.nv)? </, Role.Jump],
  [/^(bc?\.|cb|tbn?z).*<label /, Role.ConditionalJump],
  [/^br(a[ab]z?)? /, Role.IndirectJump],
  [/^blr/, Role.IndirectCall],
  [/^(svc|hvc|smc) /, Role.SystemCall],
  [/^adrp /, Role.Page],
  [/^adr .*<label /, Role.Address],
  [/^ldr.*<label /, Role.LiteralLoad],
  [/^add <Xd\|SP>, <Xn\|SP>, #<hex (imm12)>$/, Role.AddImmediate],
  [/^add <Xd(?:\|SP)?>, <Xn(?:\|SP)?>, <[WX]m>/, Role.AddRegister],
  [/^ldu?r(?:s?[bhw])? <.t>, \[<Xn\|SP><offset ([^>]+)>\]$/, Role.Load],
  [/^stu?r[bh]? <.t>, \[<Xn\|SP><offset ([^>]+)>\]$/, Role.Store],
  [/^ldr(?:s?[bhw])? <[WX]t>, \[<Xn\|SP>, <[WX]m>/, Role.IndexedLoad],
  [/^mov <Xd>, <Xm>$/, Role.Copy],
  [/^mov <[WX]d>, #<mov[nz] imm16 \d+ 0>$/, Role.MoveImmediate],
  [/^movk <Xd>, #<hex (imm16)>, lsl #48$/, Role.Blend],
];

const READS_ONLY = /^(st(u?r[bh]?|n?p|lr[bh]?)|cmp|cmn|tst|ccm[pn]|cb\w*|tbn?z|bl?r\w*|ret\w*|msr|prfu?m)$/;
const GENERAL_REGISTER = /^[WX][a-z]\w*(\|SP)?$/;
const TRACKED_FIELDS = [0, 5, 10, 16].map((shift) => 31 << shift);
const ALL_REGISTERS = -1;
/** x16, x17 and lr: all that the hints and the PAC instructions without operands write. */
const HINT_REGISTERS = (1 << 16) | (1 << 17) | (1 << 30);

/** Errs on the side of too many, which only costs a note. */
function writesOf({ mnemonic, syntax, literals, placeholders, row }: Form): [fields: number, implicit: number] {
  if (/<[WX][^>]*\+1>/.test(syntax) || /^(ld64b|wkdm)/.test(mnemonic)) return [0, ALL_REGISTERS];
  if (syntax === mnemonic || mnemonic === "hint" || mnemonic === "chkfeat")
    return [0, mnemonic === "nop" ? 0 : HINT_REGISTERS];
  const sources = Array.from(syntax.matchAll(/<([^>]*)>/g), ([, source]) => source);
  const group = groupOf(row.value);
  const mayWriteAny = group === "loadStore" || group === "branch";
  const writesBack = /\]!|\], /.test(syntax);
  let fields = 0;
  let isInBrackets = false;
  for (const [index, { mask }] of placeholders.entries()) {
    const bracket = /[[\]](?=[^[\]]*$)/.exec(literals[index])?.[0];
    if (bracket) isInBrackets = bracket === "[";
    if (!GENERAL_REGISTER.test(sources[index])) continue;
    if (isInBrackets ? !writesBack : READS_ONLY.test(mnemonic) || (index > 0 && !mayWriteAny)) continue;
    if (!TRACKED_FIELDS.includes(mask)) return [0, ALL_REGISTERS];
    fields |= mask;
  }
  return [fields, 0];
}

function modifierOf({ syntax }: Form): number | undefined {
  const modifier = pacOperation(syntax)?.modifier;
  if (typeof modifier === "string") return modifier === "x16" ? 16 : 31;
  return modifier === undefined ? undefined : MODIFIER_IN_FIELD + modifier;
}

export const UNKNOWN_EFFECTS: Effects = {
  role: Role.Stop,
  writtenFields: 0,
  implicitWrites: ALL_REGISTERS,
  amount: undefined,
  loadsWord: false,
  modifier: undefined,
};

export function effectsOf(form: Form): Effects {
  const [pattern, role = Role.Other] = ROLES.find(([candidate]) => candidate.test(form.syntax)) ?? [];
  const sum = role >= Role.AddImmediate ? pattern?.exec(form.syntax)?.[1] : undefined;
  const [writtenFields, implicitWrites] = writesOf(form);
  return {
    role,
    writtenFields,
    implicitWrites,
    amount: sum ? parseSum(form.row, sum) : form.label?.distance,
    loadsWord: /^ldu?r <[WX]t>/.test(form.syntax),
    modifier: modifierOf(form),
  };
}
