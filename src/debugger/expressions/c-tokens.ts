// The words of a C expression.
import { quote } from "../../support/text.js";
import { invalid } from "../values/value.js";

export interface Token {
  readonly kind: "number" | "character" | "string" | "name" | "register" | "mark";
  readonly text: string;
}

const KINDS = ["number", "character", "string", "register", "name", "mark"] as const;
const TOKEN = new RegExp(
  `\\s*(?:${[
    /(?:0[xX]\w*|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\w*)/,
    /'(?:\\.[^']*|[^'\\])'/,
    /"(?:\\.|[^"\\])*"/,
    /\$\w+/,
    // gdb's quotes hold a name with any characters.
    /(?:::)?[\p{L}_][\p{L}\w$]*(?:::[\p{L}_][\p{L}\w$]*)*|'[^']{2,}'/u,
    /->|&&|\|\||<<=?|>>=?|[-+*/%&|^<>=!]=|[-+*/%&|^<>=!~?:.,@()[\]]/,
  ]
    .map(({ source }) => `(${source})`)
    .join("|")})`,
  "uy",
);
const ESCAPES: Readonly<Record<string, string | undefined>> = {
  n: "\n",
  r: "\r",
  t: "\t",
  a: "\x07",
  b: "\b",
  e: "\x1b",
  f: "\f",
  v: "\v",
};

export function tokensOf(text: string): Token[] {
  const tokens: Token[] = [];
  const trimmed = text.trim();
  for (TOKEN.lastIndex = 0; TOKEN.lastIndex < trimmed.length;) {
    const rest = trimmed.slice(TOKEN.lastIndex);
    const groups = TOKEN.exec(trimmed)?.slice(1);
    if (!groups) throw invalid(`cannot read ${quote(rest.trim())} as C.`);
    const index = groups.findIndex(Boolean);
    tokens.push({
      kind: KINDS[index],
      text: KINDS[index] === "name" ? groups[index].replace(/^'|'$/g, "") : groups[index],
    });
  }
  return tokens;
}

/** Of a string or a character, with its quotes. */
export function bytesOfLiteral(literal: string): Buffer {
  const text = Buffer.from(literal.slice(1, -1)).toString("latin1");
  const unescaped = text.replace(/\\(x[\da-f]{1,2}|[0-7]{1,3}|.)/gi, (_, code: string) => {
    if (!/^(x.|[0-7])/.test(code)) return ESCAPES[code] ?? code;
    return String.fromCharCode(code[0] === "x" ? parseInt(code.slice(1), 16) : parseInt(code, 8) & 0xff);
  });
  return Buffer.from(unescaped, "latin1");
}
