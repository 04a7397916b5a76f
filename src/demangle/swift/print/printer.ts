import { fail, MAX_DEPTH, MAX_TEXT_LENGTH } from "../limits.js";
import type { Node } from "../tree.js";

/**
 * "full" and "simplified" are swift-demangle's texts. "source" is the full text less what source code cannot say: the
 * file of a private name, and the module of an extension.
 */
export type Style = "full" | "simplified" | "source";

/** Shared nodes are printed at each use, and some have no text: the length of the text alone would not bound the work. */
const MAX_NODES = 1 << 16;

/** The state and the limits of one printing. `TreePrinter` adds the text of each kind of node. */
export abstract class Printer {
  readonly style: Style;
  readonly isShort: boolean;
  /** Parses a mangled name that another one holds as text. */
  readonly parse: (name: string) => Node | undefined;
  /** Whether to write [T] and T? */
  usesSugar = true;
  /** The short text says "specialized" once, however many times it was. */
  saidSpecialized = false;
  /** What to print for generic parameters, by depth and index. */
  replacements: readonly (readonly string[])[] = [];
  #depth = 0;
  #nodes = 0;

  constructor(style: Style, parse: (name: string) => Node | undefined) {
    this.style = style;
    this.isShort = style === "simplified";
    this.parse = parse;
  }

  /** Empty for a node that is not there. */
  print(node: Node | undefined): string {
    if (!node) return "";
    if (++this.#depth > MAX_DEPTH || ++this.#nodes > MAX_NODES) fail();
    const text = this.textOf(node);
    this.#depth--;
    return text.length <= MAX_TEXT_LENGTH ? text : fail();
  }

  list(nodes: readonly Node[], separator = ", "): string {
    return this.join(nodes, (node) => this.print(node), separator);
  }

  join<T>(items: readonly T[], textOf: (item: T, index: number) => string, separator = ", "): string {
    let text = "";
    for (let index = 0; index < items.length; index++) {
      text += index === 0 ? textOf(items[index], index) : separator + textOf(items[index], index);
      if (text.length > MAX_TEXT_LENGTH) fail();
    }
    return text;
  }

  protected abstract textOf(node: Node): string;
}
