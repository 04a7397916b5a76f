// Writes a requirement in Apple's requirement language, worded as codesign words it.
import type { Expression, Match } from "./requirement.js";

const KEYWORD =
  /^(absent|always|anchor|and|apple|cdhash|cert|certificate|designated|entitlement|exists|false|generic|guest|host|identifier|info|leaf|legacy|library|never|notarized|or|platform|plugin|root|timestamp|true|trusted)$/;

function dataText(data: Buffer, barePattern = /^[a-z][a-z\d]*$/i): string {
  const text = data.toString("latin1");
  if (barePattern.test(text) && !KEYWORD.test(text)) return text;
  return /^[ -~]*$/.test(text) ? `"${text.replace(/["\\]/g, "\\$&")}"` : `0x${data.toString("hex")}`;
}

const keyText = (key: string): string => dataText(Buffer.from(key), /^[a-z][a-z\d.]*$/i);
const hashText = (hash: Buffer): string => `H"${hash.toString("hex")}"`;
const certificateText = (position: number): string =>
  `certificate ${position === 0 ? "leaf" : position === -1 ? "root" : position}`;

function matchText(match: Match): string {
  if (!("value" in match)) return match.test === "exists" ? "/* exists */" : "absent";
  const { test, value } = match;
  if (value instanceof Date) return `${test} timestamp "${value.toISOString().replace(/[-T:]|\.\d+/g, "")}"`;
  const text = dataText(value);
  if (test === "beginsWith") return `= ${text}*`;
  if (test === "endsWith") return `= *${text}`;
  return `${test === "contains" ? "~" : test} ${text}`;
}

const BINDING = { or: 0, and: 1, not: 2 } as const;

/** The text is printable ASCII. `outer` is how tightly the enclosing operator binds. */
export function formatRequirement(expression: Expression, outer: number = BINDING.or): string {
  switch (expression.op) {
    case "and":
    case "or": {
      const { op, left, right } = expression;
      const text = `${formatRequirement(left, BINDING[op])} ${op} ${formatRequirement(right, BINDING[op])}`;
      return BINDING[op] < outer ? `(${text})` : text;
    }
    case "not":
      return `! ${formatRequirement(expression.operand, BINDING.not)}`;
    case "identifier":
      return `identifier ${dataText(expression.value)}`;
    case "cdhash":
      return `cdhash ${hashText(expression.value)}`;
    case "namedAnchor":
      return `anchor apple ${dataText(expression.value)}`;
    case "namedCode":
      return `(${dataText(expression.value)})`;
    case "info":
    case "entitlement":
      return `${expression.op}[${keyText(expression.key)}] ${matchText(expression.match)}`;
    case "certificate":
      return `${certificateText(expression.position)}[${keyText(expression.key)}] ${matchText(expression.match)}`;
    case "certificateHash":
      return `${certificateText(expression.position)} = ${hashText(expression.value)}`;
    case "certificateTrusted":
      return `${certificateText(expression.position)} trusted`;
    case "platform":
      return `platform = ${expression.platform}`;
    case "unknown":
      return `/* opcode ${expression.opcode} */ ${expression.next ? formatRequirement(expression.next, outer) : "never"}`;
    default:
      return expression.op;
  }
}
