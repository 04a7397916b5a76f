// Colours pseudocode.
import type { Style } from "../terminal.js";

const TOKENS =
  /(\/\/.*)|(@?"(?:[^"\\\n]|\\.)*"|'\\?.')|\b(?:if|else|while|do|for|switch|case|default|break|continue|goto|return|throws?|try)\b/g;

export function paintCode(code: string, { dim, note, name }: Style): string {
  if (dim === String) return code;
  return code.replace(TOKENS, (token, comment?: string, literal?: string) =>
    (comment ? dim : literal ? note : name)(token),
  );
}
