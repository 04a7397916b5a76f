// C++ names, as section 5.1 of the Itanium C++ ABI defines them, in the words of llvm-cxxfilt.
import { Char, isDigit } from "../chars.js";
import { peek, skipDigits, take, takeWord } from "../input.js";
import { put } from "../output.js";
import { fail } from "../state.js";
import { Invented } from "./arguments.js";
import { Context, Expansion, Grammar } from "./context.js";
import { readEncoding } from "./encodings.js";
import { readExpression } from "./expressions/expressions.js";
import { readComponents, readName } from "./names.js";
import { forgetPieces } from "./pieces.js";
import { Scopes } from "./scopes.js";
import { Substitutions } from "./substitutions.js";
import { readType } from "./types.js";

export function linkGrammar(): void {
  Grammar.type = readType;
  Grammar.expression = readExpression;
  Grammar.encoding = readEncoding;
  Grammar.prefix = (end: i32): void => {
    readComponents(false, end);
  };
  Grammar.name = (): void => {
    readName(false);
  };
}

/** What follows "_Z". The rest of the state is as it was at the start whenever a reader returns. */
export function readCxxName(): void {
  forgetPieces();
  Substitutions.count = 0;
  Context.className = 0;
  Expansion.count = -1;
  Expansion.lastUse = 0;
  Invented.types = Invented.values = Invented.templates = 0;
  Scopes.innermost = null;
  readEncoding();
}

/** The name of the function that holds the block, then "_block_invoke" and perhaps a number. */
export function readBlockInvocation(): void {
  put("invocation function for block in ");
  readCxxName();
  if (!takeWord("_block_invoke") || (take(Char.Underscore) && !isDigit(peek()))) fail();
  skipDigits();
}
