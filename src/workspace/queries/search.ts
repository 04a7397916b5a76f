// Finds functions, types, strings and imports by any part of their names.
import { floorIndex } from "../../binary/image/address-index.js";
import { bounded, type Page, pageOf, type Paging } from "./page.js";

export const SEARCH_KINDS = ["label", "function", "type", "import", "string"] as const;
export type SearchKind = (typeof SEARCH_KINDS)[number];

export interface Found {
  readonly kind: SearchKind;
  readonly name: string;
  readonly address?: bigint;
  /** An import's library, a type's kind, or a label's comment. */
  readonly detail?: string;
}

/** The things of one kind. An entry is made only when it is asked for. */
export interface Entries {
  readonly length: number;
  at(index: number): Omit<Found, "kind"> | undefined;
}

/** So many names are read between two chances for other work. */
const BATCH = 2000;
const WORD_CHARACTER = /[a-z\d]/;

interface Batch {
  /** Its names in lower case, each between two newlines. */
  readonly text: string;
  readonly starts: Int32Array;
}

export class NameList {
  readonly kind: SearchKind;
  readonly entries: Entries;
  readonly #batches: Batch[] = [];

  constructor(kind: SearchKind, entries: Entries) {
    this.kind = kind;
    this.entries = entries;
  }

  /** Reads some more names. Gives false once there are none left. */
  readMore(): boolean {
    const first = this.#batches.length * BATCH;
    if (first >= this.entries.length) return false;
    const names = Array.from({ length: Math.min(BATCH, this.entries.length - first) }, (_, index) =>
      bounded(this.entries.at(first + index)?.name ?? "").toLowerCase(),
    );
    let position = 1;
    const starts = Int32Array.from([...names, ""], ({ length }) => (position += length + 1) - length - 1);
    this.#batches.push({ text: `\n${names.join("\n")}\n`, starts });
    return true;
  }

  /** Calls `found` for each name that has all the words. Its rank is 0 for the whole name, and 1 for the start of a word. */
  match([first, ...others]: readonly string[], found: (index: number, rank: number) => void): void {
    while (this.readMore());
    this.#batches.forEach(({ text, starts }, batch) => {
      for (let at = text.indexOf(first); at >= 0 && at < text.length - 1;) {
        const row = Math.max(0, floorIndex(starts, at));
        const [start, end] = [starts[row], starts[row + 1] - 1];
        if (others.length === 0 || others.every((word) => text.slice(start, end).includes(word))) {
          const isWhole = at + first.length === end && (at === start || (at === start + 1 && text[start] === "_"));
          found(batch * BATCH + row, isWhole ? 0 : WORD_CHARACTER.test(text[at - 1]) ? 2 : 1);
        }
        at = text.indexOf(first, end + 1);
      }
    });
  }
}

function foundIn({ kind, entries }: NameList, index: number): Found {
  const { name = "", address, detail } = entries.at(index) ?? {};
  return { kind, name: bounded(name), address, detail };
}

/** With no words, everything is found, in order. Otherwise whole names come first, then the starts of words. */
export function search(lists: readonly NameList[], text: string, paging: Paging): Page<Found> {
  const words = text
    .toLowerCase()
    .split(/[\s*]+/)
    .filter(Boolean)
    .sort((a, b) => b.length - a.length);
  if (words.length === 0) {
    const total = lists.reduce((sum, { entries }) => sum + entries.length, 0);
    return pageOf(total, paging, (index) => {
      let list = 0;
      while (index >= lists[list].entries.length) index -= lists[list++].entries.length;
      return foundIn(lists[list], index);
    });
  }
  const byRank: number[][] = [[], [], []];
  lists.forEach((list, number) => list.match(words, (index, rank) => byRank[rank].push(index * lists.length + number)));
  const keys = byRank[0].concat(byRank[1], byRank[2]);
  return pageOf(keys.length, paging, (index) =>
    foundIn(lists[keys[index] % lists.length], Math.floor(keys[index] / lists.length)),
  );
}
