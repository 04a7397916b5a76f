// Spells out every name in a trie. A node is the size of its payload (0 for none), the payload, a count of edges, and
// for each edge a label and the offset of a node. A name is the labels on the way to its payload.
import type { MachScopeError } from "../../../support/errors.js";
import { tooManyNames } from "../../../binary/name-budget.js";
import type { ByteReader } from "../../../binary/reader.js";
import { hex } from "../../../support/text.js";
import { heldNameBudget } from "../../file/name-counter.js";

/** A large library has tens of thousands of names, so they stay in bytes. */
export interface TrieRows {
  readonly count: number;
  /** Name `i` runs from `nameStarts[i]` to the NUL before `nameStarts[i + 1]`. */
  readonly names: Buffer;
  readonly nameStarts: Uint32Array;
  /** The offset of each name's node. */
  readonly nodes: Uint32Array;
  /** What ended the walk early, if anything did. */
  readonly fault: MachScopeError | undefined;
}

const MAX_ULEB_SIZE = 10;

type Outcome = "done" | "full" | "loops" | "cut";

export function trieLoops(data: ByteReader, node: number): MachScopeError {
  return data.seek(node).error(`loops: it comes to node ${hex(node)} twice`, node);
}

/**
 * This runs once, cold, over a megabyte, so it is one loop that calls nothing. A read past the end gives undefined,
 * which ends each inner loop and fails the check after it. Gives the outcome, the count of names and the last node.
 */
function walk(bytes: Buffer, names: Buffer, nameStarts: Uint32Array, nodes: Uint32Array): [Outcome, number, number] {
  const end = bytes.length;
  const visited = new Uint8Array(end);
  // For each node on the way down that has edges left: where the next is, how many, and the length of its name.
  const path = new Int32Array(end + 3);
  let outcome: Outcome = "cut";
  let count = 0;
  let node = 0;
  let depth = 0;
  /** Where the name being spelled starts in `names`, and how long it is so far. */
  let start = 0;
  let length = 0;
  let labelBytes = 0;
  while (node >= 0 && node < end) {
    if (visited[node] === 1) return ["loops", count, node];
    visited[node] = 1;
    let position = node;
    let size = 0;
    for (let shift = 0, byte = 0x80; byte >= 0x80; shift += 7) size |= ((byte = bytes[position++]) & 0x7f) << shift;
    if (position - node > MAX_ULEB_SIZE || size < 0 || size >= end - position) break;
    position += size;
    let edgesLeft = bytes[position++];
    const nameLength = length;
    if (edgesLeft === 0 && depth > 0) {
      position = path[--depth];
      edgesLeft = path[--depth];
      length = path[--depth];
    }
    if (size > 0) {
      // The next name starts with what it shares with this one.
      const next = start + nameLength + 1;
      if (next + length >= names.length) return ["full", count, node];
      names[next - 1] = 0;
      names.copyWithin(next, start, start + length);
      nodes[count++] = node;
      nameStarts[count] = start = next;
    }
    if (edgesLeft === 0) {
      outcome = "done";
      break;
    }
    let tail = start + length;
    for (let byte = bytes[position++]; byte > 0; byte = bytes[position++]) names[tail++] = byte;
    labelBytes += tail - start - length;
    if (tail >= names.length || labelBytes >= names.length) return ["full", count, node];
    const numberStart = position;
    let child = 0;
    for (let shift = 0, byte = 0x80; byte >= 0x80; shift += 7) child |= ((byte = bytes[position++]) & 0x7f) << shift;
    if (position > end || position - numberStart > MAX_ULEB_SIZE || depth + 3 > path.length) break;
    if (edgesLeft > 1) {
      path[depth++] = length;
      path[depth++] = edgesLeft - 1;
      path[depth++] = position;
    }
    length = tail - start;
    node = child;
  }
  return [outcome, count, node];
}

export function walkTrie(data: ByteReader): TrieRows {
  const { bytes } = data;
  const nodes = new Uint32Array(bytes.length);
  const nameStarts = new Uint32Array(bytes.length + 1);
  const budget = heldNameBudget(bytes.length);
  // Names share their starts, so they spell more than the trie holds: seldom four times as much.
  for (let room = bytes.length * 4; ; room *= 4) {
    const names = Buffer.alloc(Math.min(room, budget));
    const [outcome, count, node] = bytes.length === 0 ? ["done", 0, 0] : walk(bytes, names, nameStarts, nodes);
    if (outcome === "full" && room < budget) continue;
    let fault: MachScopeError | undefined;
    if (outcome === "full") fault = tooManyNames(data.structure, budget);
    if (outcome === "loops") fault = trieLoops(data, node);
    if (outcome === "cut") fault = data.seek(0).error(`has a node at ${hex(node >>> 0)} that does not fit in it`, node);
    return { count, names, nameStarts, nodes, fault };
  }
}
