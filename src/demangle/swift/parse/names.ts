// Identifiers, the names made from them, and references back to what was already mangled.
import { lazyPackage } from "../../../support/packages.js";
import { fail, MAX_NAME_LENGTH } from "../limits.js";
import { identifier, type Node } from "../tree.js";
import { isDigit } from "./cursor.js";
import { type Parser, type Rules, rulesFor } from "./parser.js";

const LETTERS = 26;
const UNDERSCORE = 0x5f;
const FIXITIES = { i: "infix", p: "prefix", P: "postfix" };
// prettier-ignore
const OPERATOR_CHARACTERS: Readonly<Record<string, string | undefined>> = {
  a: "&", c: "@", d: "/", e: "=", g: ">", l: "<", m: "*", n: "!", o: "|", p: "+", q: "?", r: "%", s: "-", t: "~",
  x: "^", z: ".",
};

const isUpper = (code: number): boolean => code >= 0x41 && code <= 0x5a;
const isLower = (code: number): boolean => code >= 0x61 && code <= 0x7a;
const letterIndex = (code: number): number => (code & 0x1f) - 1;

// With the slash, this is the package and not Node's deprecated copy.
const loadPunycode = lazyPackage<{ decode(text: string): string }>("punycode/");

/** Swift's Punycode has "_" for the delimiter and A to J for digits, and moves ASCII punctuation up to U+D800. */
export function decodePunycode(encoded: string): string {
  const delimiter = encoded.lastIndexOf("_");
  const deltas = encoded.slice(delimiter + 1).replace(/[A-J]/g, (letter) => String(letterIndex(letter.charCodeAt(0))));
  const punycode = loadPunycode();
  try {
    const text = punycode.decode(delimiter > 0 ? `${encoded.slice(0, delimiter)}-${deltas}` : deltas);
    return text.replace(/[\ud800-\ud87f]/gu, (moved) => String.fromCharCode(moved.charCodeAt(0) & 0x7f));
  } catch {
    return fail();
  }
}

/** Names that the runtime reads may hold UTF-8 in place of Punycode. */
export function decodeUtf8(bytes: string): string {
  return /[\x80-\xff]/.test(bytes) ? Buffer.from(bytes, "latin1").toString() : bytes;
}

/** Adds the words of two or more characters. */
function addWords(words: string[], text: string): void {
  let start = -1;
  for (let index = 0, previous = 0; index <= text.length && words.length < LETTERS; index++) {
    const code = index < text.length ? text.charCodeAt(index) : UNDERSCORE;
    if (start >= 0 && (code === UNDERSCORE || (isUpper(code) && !isUpper(previous)))) {
      if (index - start >= 2) words.push(text.slice(start, index));
      start = -1;
    }
    if (start < 0 && code !== UNDERSCORE && !isDigit(code)) start = index;
    previous = code;
  }
}

/** Literals are split into words only when one is asked for: most names ask for none. */
function word({ words, unsplitLiterals }: Parser, index: number): string {
  while (index >= words.length) addWords(words, unsplitLiterals.shift() ?? fail());
  return words[index];
}

function literal(parser: Parser): string {
  const text = parser.counted();
  parser.unsplitLiterals.push(text);
  return text;
}

function identifierOf(parser: Parser, bytes: string): Node {
  return parser.remember(identifier(parser.isAscii ? bytes : decodeUtf8(bytes)));
}

/** Words and literals, up to a word in upper case; then one more literal, or "0". */
function textWithWords(parser: Parser): string {
  let text = "";
  for (let code = 0; !isUpper(code);) {
    code = parser.peek();
    if (isDigit(code)) text += literal(parser);
    else if (isLower(code) || isUpper(code)) text += word(parser, letterIndex(parser.take(1).charCodeAt(0)));
    else fail();
    if (text.length > MAX_NAME_LENGTH) fail();
  }
  return parser.accept("0") ? text : text + literal(parser);
}

function plainIdentifier(parser: Parser): Node {
  parser.position--;
  return identifierOf(parser, literal(parser));
}

function punycodeIdentifier(parser: Parser): Node {
  const length = parser.natural() || fail();
  parser.accept("_");
  return parser.remember(identifier(decodePunycode(parser.take(length))));
}

/** Letters, each with an optional repeat count, up to one in upper case; or a number, for those past the 26th. */
function substitutions(parser: Parser): undefined {
  for (let code = 0; !isUpper(code);) {
    const number = parser.natural();
    code = parser.take(1).charCodeAt(0);
    if (code === UNDERSCORE) return void parser.push(parser.substitutions[LETTERS + (number ?? -1) + 1] ?? fail());
    if (!isLower(code) && !isUpper(code)) fail();
    parser.push(parser.substitutions[letterIndex(code)] ?? fail(), number || 1);
  }
}

function operatorText(letters: string): string {
  return letters.replace(/[ -~]/g, (letter) => OPERATOR_CHARACTERS[letter] ?? fail());
}

export function nameRules(): Rules {
  const rules: Rules = {
    "0": (parser) => identifierOf(parser, textWithWords(parser)),
    "00": punycodeIdentifier,
    A: substitutions,
    L: (parser) => ({ kind: "localName", name: parser.popName(), index: parser.index() }),
    LL: (parser) => ({ kind: "privateName", file: parser.pop("identifier").text, name: parser.popName() }),
    Ll: (parser) => ({ kind: "privateName", file: parser.pop("identifier").text }),
    ...rulesFor(
      FIXITIES,
      (parser, fixity) => ({ kind: "operatorName", text: operatorText(parser.pop("identifier").text), fixity }),
      "o",
    ),
  };
  for (const digit of "123456789") rules[digit] = plainIdentifier;
  for (const relation of "abcdefghijABCDEFGHIJ") {
    rules[`L${relation}`] = (parser) => ({ kind: "relatedName", name: parser.popName(), relation });
  }
  return rules;
}
