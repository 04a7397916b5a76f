// What the compiler makes for a type, a conformance or a function: metadata, witness tables and thunks.
import { fail } from "../limits.js";
import type { SymbolOperator } from "../wordings.js";
import { type Conformance, type Node, type Operand, symbol, type SymbolNode } from "../tree.js";
import { popAssociatedName, popAssociatedPath } from "./generics.js";
import { isType, type Parser, popProtocol, popType, type Rules, rulesFor } from "./parser.js";

type Read = (parser: Parser) => Operand;

// prettier-ignore
const VALUE_WITNESSES = {
  al: "allocateBuffer", ca: "assignWithCopy", ta: "assignWithTake", de: "deallocateBuffer", xx: "destroy",
  XX: "destroyBuffer", Xx: "destroyArray", CP: "initializeBufferWithCopyOfBuffer", Cp: "initializeBufferWithCopy",
  cp: "initializeWithCopy", TK: "initializeBufferWithTakeOfBuffer", Tk: "initializeBufferWithTake",
  tk: "initializeWithTake", pr: "projectBuffer", xs: "storeExtraInhabitant", xg: "getExtraInhabitantIndex",
  Cc: "initializeArrayWithCopy", Tt: "initializeArrayWithTakeFrontToBack", tT: "initializeArrayWithTakeBackToFront",
  ug: "getEnumTag", up: "destructiveProjectEnumData", ui: "destructiveInjectEnumTag", et: "getEnumTagSinglePayload",
  st: "storeEnumTagSinglePayload",
};

const DERIVATIVES = { f: "forward-mode derivative", r: "reverse-mode derivative", d: "differential", p: "pullback" };
const DIFFERENTIABILITY = { f: "forward-mode", r: "reverse-mode", d: "normal", l: "linear" };
const ERROR_FLAGS = [undefined, "nonzero on error", "zero on error"];
const CONFORMANCE_PATHS: readonly SymbolOperator[] = ["HC", "HD", "HI", "HA", "HO", "HX"];

// Operands that lie on the stack.

const type: Read = popType;
const protocol: Read = popProtocol;
const anything: Read = (parser) => parser.popAny();
const context: Read = (parser) => parser.popContext();
const entity: Read = (parser) => parser.pop("entity");
const name: Read = (parser) => parser.pop("identifier");
const signature: Read = (parser) => parser.popIf("signature");
const types: Read = (parser) => (isType(parser.top) ? parser.popTypes() : fail());
const anythingIfThere: Read = (parser) => parser.stack.pop();
const typeAfterAnother: Read = (parser) => (parser.stack.length > 1 ? parser.popType() : undefined);
const typeOrPath: Read = (parser) => parser.popIf("parameter") ?? popAssociatedPath(parser);

function conformance(parser: Parser): Conformance {
  const generics = parser.popIf("signature");
  // A generic parameter conforms in no module.
  const module = parser.top?.kind === "nominal" ? undefined : parser.popModule();
  const protocol = parser.popProtocol();
  const type = parser.popType();
  return {
    kind: "conformance",
    type: generics ? { kind: "generic", signature: generics, type } : type,
    protocol,
    module,
  };
}

function conformancePath(parser: Parser): SymbolNode {
  const path = parser.pop("symbol");
  return CONFORMANCE_PATHS.includes(path.operator) ? path : fail();
}

const conformancePaths: Read = (parser) => parser.popList(conformancePath);
const conformanceReference: Read = (parser) =>
  parser.popIf("symbol") ?? symbol("HR", parser.popModule(), parser.popProtocol());

/** A debugger's function type may have the labels of its declaration after it. */
const labelledType: Read = (parser) => {
  const labels: string[] = [];
  parser.popIf("emptyList");
  while (!isType(parser.top)) labels.unshift(parser.popIf("firstElement") ? "_" : parser.pop("identifier").text);
  if (labels.length === 0) return parser.popType();
  const callable = parser.pop("function");
  if (labels.length !== callable.parameters.length) fail();
  return { ...callable, parameters: callable.parameters.map((each, place) => ({ ...each, label: labels[place] })) };
};

const variableNames: Read = (parser) => {
  const names: Node[] = [];
  while (parser.popIf("firstElement")) names.unshift(parser.popName());
  return names.length > 1 ? symbol("()", names) : (names[0] ?? fail());
};

// Operands that follow the operator.

const index: Read = (parser) => String(parser.index());
const indexIfThere: Read = (parser) => (parser.match(/(?=\d*_)/y) ? index(parser) : undefined);
const serialized: Read = (parser) => parser.choose({ q: "serialized" });
const outlinedSort: Read = (parser) => (parser.accept("r") ? "read-only object" : "variable");
const errorFlag: Read = (parser) => ERROR_FLAGS[Number(indexIfThere(parser))];
const oneOf =
  (table: Readonly<Record<string, string>>): Read =>
  (parser) =>
    parser.choose(table) ?? fail();
const bridging: Read = (parser) => parser.match(/([a-z]+)_/y)?.[1] ?? fail();

/** A bit vector and the letter that ends it, as the set of its indexes. */
const subset =
  (end: string): Read =>
  (parser) => {
    const bits = parser.match(/[SU]+/y)?.[0] ?? fail();
    parser.expect(end);
    return `{${[...bits].flatMap((bit, place) => (bit === "S" ? [place] : [])).join(", ")}}`;
  };

type Row = readonly [operators: readonly SymbolOperator[], before: readonly Read[], after?: readonly Read[]];

/** Each row has operators, then the operands that are mangled before them and after them, in the order of the name. */
// prettier-ignore
const rows = (): Row[] => [
  [["N", "Mf", "MP", "Ma", "ML", "MD", "Md", "MR", "Mr", "Mi", "MI", "Ml", "Mm", "Mn", "Mu", "MU", "Ms", "Mt"], [type]],
  [["Mo", "MF", "MB", "MC", "Mb", "MM", "Hn", "WV", "TC", "Xg"], [type]],
  [["D"], [labelledType]],
  [["XG"], [signature, type]],
  [["Mp", "Hr", "MS", "WS", "TL", "HP", "Hp"], [protocol]],
  [["MXM"], [(parser) => parser.popModule()]],
  [["MXE", "MXX", "QO"], [context]],
  [["MXY"], [context, name]],
  [["MXA"], [type, popAssociatedPath]],
  [["Wvd", "Wvi", "WC", "MV", "TS", "Tc"], [entity]],
  [["WZ", "Wz"], [context, variableNames]],
  [["MQ", "Mg", "Mh", "Mj", "Mk", "Ho", "HF", "MK", "MJ", "MN", "Mz", "Mq"], [anything]],

  [["Mc", "Hc", "MA", "WP", "Wa", "WG", "Wp", "Wr", "WI"], [conformance]],
  [["WL", "Wl"], [type, conformance]],
  [["Wt"], [conformance, name]],
  [["WT"], [conformance, popAssociatedPath, protocol]],
  [["Wb"], [conformance, protocol]],
  [["TW"], [conformance, entity]],
  [["Tl", "TM"], [popAssociatedName]],
  [["Tn", "TN"], [type, typeOrPath, protocol]],
  [["Tb"], [type, protocol]],

  [["HC"], [type, conformanceReference, conformancePaths]],
  [["HD"], [type, protocol], [index]],
  [["HI"], [conformancePath, protocol], [index]],
  [["HA"], [conformancePath, type, protocol], [index]],
  [["HO"], [conformancePath, type]],
  [["HX"], [conformancePaths]],
  [["g"], [conformancePath], [index]],

  [["WOy", "WOe", "WOr", "WOs", "WOb", "WOB", "WOc", "WOC", "WOd", "WOD", "WOf", "WOF", "WOh", "WOH", "WOg"], [type, signature]],
  [["WOi", "WOj"], [type, signature], [indexIfThere]],

  [["Tj", "Tq", "TO", "To", "TD", "Td", "TE", "TF", "TI", "Tu", "TX", "Tx", "Tm", "Twb", "TwB", "Twc", "Twd", "TwS"], [anything]],
  [["TA", "Ta"], [anythingIfThere]],
  [["TQ", "TY"], [anything], [index]],
  [["Tv"], [anything], [index, outlinedSort]],
  [["Te"], [anything], [bridging]],
  [["TV"], [entity, entity]],
  [["TB"], [context, name, name]],
  [["TU"], [anything, type]],
  [["TR", "Tr"], [type, type, signature]],
  [["Ty"], [type, type, type, signature]],
  [["Tz", "TZ"], [type, type, signature], [errorFlag]],
  [["TK", "Tk", "Tkmu", "TkMA"], [entity, signature, types], [serialized]],
  [["TH", "Th"], [types, signature], [serialized]],

  [["TJ", "TJV"], [anything, signature], [oneOf(DERIVATIVES), subset("p"), subset("r")]],
  [["WJ"], [anything, signature], [oneOf(DIFFERENTIABILITY), subset("p"), subset("r")]],
  [["TJO"], [type, type, signature], [oneOf(DERIVATIVES)]],
  [["TJS"], [anything, typeAfterAnother], [oneOf(DERIVATIVES), subset("p"), subset("r"), subset("P")]],
];

export function symbolRules(): Rules {
  const rules = rulesFor(VALUE_WITNESSES, (parser, witness) => symbol("w", parser.popType(), witness), "w");
  for (const [operators, before, after = []] of rows()) {
    for (const operator of operators) {
      rules[operator] = (parser) => {
        const operands = new Array<Operand>(before.length);
        for (let place = before.length - 1; place >= 0; place--) operands[place] = before[place](parser);
        for (const read of after) operands.push(read(parser));
        return { kind: "symbol", operator, operands };
      };
    }
  }
  return rules;
}
