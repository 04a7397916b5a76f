// What an instruction does to the general registers and to the flow of control, derived from its form's syntax.
import { Operand, Role, Trait } from "../../engine/facts.js";
import type { Form } from "../form.js";
import { IN_FIELD } from "../../engine/records.js";
import { pacOperation } from "../pac.js";
import { parseSum, type Sum } from "../placeholders.js";
import { groupOf } from "../rows/index.js";

/** FormField describes these. */
export interface Effects {
  readonly role: Role;
  readonly traits: number;
  readonly source: number;
  readonly other: number;
  readonly writtenFields: number;
  readonly readFields: number;
  readonly implicitWrites: number;
  readonly amount: Sum | undefined;
}

const [RD, RN, RT2, RM] = [0, 5, 10, 16].map((shift) => IN_FIELD + shift);
const SYSTEM_CALL_NUMBER = 16;

/** Tried in order. A group is the sum that gives `amount`. */
const ROLES: readonly (readonly [pattern: RegExp, role: Role, source?: number, other?: number])[] = [
  [/^(e?ret|drps|gexit|brk|hlt|udf)/, Role.Stop],
  [/^bl </, Role.Call],
  [/^b(\.al|\.nv)? </, Role.Jump],
  [/^(bc?\.|cb|tbn?z).*<label /, Role.ConditionalJump],
  [/^br(a[ab]z?)? /, Role.IndirectJump, RN],
  [/^blr/, Role.IndirectCall, RN],
  [/^(svc|hvc|smc) /, Role.SystemCall, SYSTEM_CALL_NUMBER],
  [/^adrp /, Role.Page],
  [/^adr .*<label /, Role.AddImmediate, Operand.Pc],
  [/^ldr.*<label /, Role.Load, Operand.Pc],
  [/^add <Xd\|SP>, <Xn\|SP>, #<hex (imm12)>$/, Role.AddImmediate, RN],
  [/^add <Xd(?:\|SP)?>, <Xn(?:\|SP)?>, <[WX]m>/, Role.AddRegister, RN, RM],
  [/^ld(?:u?r(?:s?[bhw]|a[ab])? <.t>|p <.t>, <.t2>), \[<Xn\|SP><offset ([^>]+)>\]$/, Role.Load, RN],
  [/^stu?r <Xt>, \[<Xn\|SP><offset ([^>]+)>\]$/, Role.Store, RN, RD],
  [/^stp <Xt>, <Xt2>, \[<Xn\|SP><offset ([^>]+)>\]$/, Role.StorePair, RN, RT2],
  [/^st(?:u?r[bh]? <.t>|p <.t>, <.t2>), \[<Xn\|SP><offset ([^>]+)>\]$/, Role.Store, RN],
  [/^ldr(?:s?[bhw])? <.t>, \[<Xn\|SP>, <[WX]m>/, Role.IndexedLoad, RN, RM],
  [/^str[bh]? <.t>, \[<Xn\|SP>, <[WX]m>/, Role.IndexedStore, RN, RM],
  [/^mov <[WX]d>, <[WX]m>$/, Role.Copy, RM],
  [/^mov <[WX]d(?:\|SP)?>, #<mov/, Role.MoveImmediate],
  [/^movk /, Role.Insert],
  [/^autdz?[ab] /, Role.Authenticate, RD],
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

/** Errs on the side of too many, which only costs an argument in a note. */
function readsOf({ mnemonic, syntax, placeholders }: Form, writtenFields: number): number {
  const sources = Array.from(syntax.matchAll(/<([^>]*)>/g), ([, source]) => source);
  const onlyWritesFirst = !/^(movk|bf|pac|aut|xpac|cas|st)/.test(mnemonic) && writtenFields & 31;
  return placeholders.reduce((fields, { mask }, index) => {
    const isRead = GENERAL_REGISTER.test(sources[index]) && TRACKED_FIELDS.includes(mask);
    return isRead && !(onlyWritesFirst && mask === 31) ? fields | mask : fields;
  }, 0);
}

function modifierOf({ syntax }: Form): number | undefined {
  const modifier = pacOperation(syntax)?.modifier;
  if (typeof modifier === "string") return modifier === "x16" ? 16 : Operand.Untracked;
  return modifier === undefined ? undefined : IN_FIELD + modifier;
}

export const UNKNOWN_EFFECTS: Effects = {
  role: Role.Stop,
  traits: Trait.IsUnknown,
  source: Operand.Untracked,
  other: Operand.Untracked,
  writtenFields: 0,
  readFields: 0,
  implicitWrites: ALL_REGISTERS,
  amount: undefined,
};

export function effectsOf(form: Form): Effects {
  const { syntax, label } = form;
  const [pattern, role = Role.Other, source = Operand.Untracked, other = Operand.Untracked] =
    ROLES.find(([candidate]) => candidate.test(syntax)) ?? [];
  const sum = role >= Role.AddImmediate ? pattern?.exec(syntax)?.[1] : undefined;
  const [writtenFields, implicitWrites] = writesOf(form);
  const modifier = modifierOf(form);
  const isVectorLoad = role === Role.IndexedLoad && !/ <[WX]t>/.test(syntax);
  return {
    role: isVectorLoad ? Role.IndexedRead : role,
    traits:
      (/^ldu?r(sw|a[ab])? <[WX]t>/.test(syntax) ? Trait.LoadsWord : 0) |
      (label ? Trait.HasLabel : 0) |
      (modifier === undefined ? 0 : Trait.HasPac) |
      (/^\w+ <W/.test(syntax) ? Trait.IsNarrow : 0),
    source,
    other: modifier ?? other,
    writtenFields,
    readFields: readsOf(form, writtenFields),
    implicitWrites,
    amount: sum ? parseSum(form.row, sum) : label?.distance,
  };
}
