// Says where the bytes of an image go.
import { floorIndex } from "../../binary/image/address-index.js";
import { DebugInfo } from "../../debug-info/debug-info.js";
import { demangle } from "../../demangle/demangle.js";
import { FunctionMap } from "../../disasm/analysis/functions.js";
import { cached } from "../../support/cached.js";
import type { LookupImage } from "../lookup.js";
import { layoutOf, type Part } from "./layout.js";
import { ownerOf } from "./owners.js";

export const SIZE_GROUPINGS = ["segment", "section", "symbol", "module", "file"] as const;
export type SizeGrouping = (typeof SIZE_GROUPINGS)[number];

export interface SizeNode {
  /** In brackets, for bytes that have no name of their own. */
  readonly name: string;
  /** In bytes of the file. It is the sum of its children's. */
  readonly size: number;
  /** Of a function or variable. */
  readonly address?: bigint;
  /** The largest first. Empty for a leaf. */
  readonly children: readonly SizeNode[];
}

/** Nodes of one name under one parent become one. */
class Branch {
  size = 0;
  address: bigint | undefined;
  #children: Map<string, Branch> | undefined;

  add(path: readonly string[], size: number, address?: bigint): void {
    this.size += size;
    if (path.length === 0) this.address ??= address;
    else
      cached((this.#children ??= new Map<string, Branch>()), path[0], () => new Branch()).add(
        path.slice(1),
        size,
        address,
      );
  }

  node(name: string): SizeNode {
    const children = Array.from(this.#children ?? [], ([key, child]) => child.node(key)).sort(
      (a, b) => b.size - a.size,
    );
    return { name, size: this.size, address: this.address, children };
  }
}

interface Piece {
  readonly size: number;
  /** Both are undefined before a section's first symbol. */
  readonly symbol?: string;
  readonly address?: bigint;
}

/** Each function or symbol runs up to the next. */
function* piecesOf(functions: FunctionMap, { section, offset, size }: Part): Generator<Piece> {
  if (!section) {
    yield { size };
    return;
  }
  const starts = section.isCode ? functions.starts : (functions.symbols?.offsets ?? []);
  let at = functions.offsetOf(section.address) + offset - section.fileOffset;
  const end = at + size;
  for (let index = floorIndex(starts, at); at < end; index++) {
    const next = index + 1 < starts.length ? Math.min(starts[index + 1], end) : end;
    const symbol =
      starts[index] !== at ? undefined : section.isCode ? functions.name(index) : functions.symbols?.name(index);
    yield { size: next - at, symbol, address: symbol === undefined ? undefined : functions.addressOf(at) };
    at = next;
  }
}

/** The leaves add up to the size of the image's slice. By "file", it looks for DWARF as `symbolicate` does. */
export function measureSize(
  image: LookupImage,
  by: SizeGrouping = "section",
  options: { readonly demangle?: boolean } = {},
): SizeNode {
  const root = new Branch();
  const functions = by === "segment" || by === "section" ? undefined : new FunctionMap(image);
  const debugInfo = by === "file" ? DebugInfo.find(image) : undefined;
  const groupOf = ({ symbol, address }: Piece, isCode: boolean): string => {
    if (symbol === undefined || address === undefined || (!isCode && by === "file")) return "(data and tables)";
    if (by === "module") return ownerOf(symbol, functions?.go !== undefined && isCode) ?? "(no module)";
    return debugInfo?.framesAt(address).at(-1)?.file ?? "(no source file)";
  };
  try {
    for (const segment of layoutOf(image, image.source.size)) {
      for (const part of segment.parts) {
        if (!functions) root.add(by === "segment" ? [segment.name] : [segment.name, part.name], part.size);
        for (const piece of functions ? piecesOf(functions, part) : []) {
          const { symbol, size, address } = piece;
          const name = symbol === undefined || options.demangle === false ? symbol : demangle(symbol);
          const place = part.section
            ? `(${[part.section.segmentName, part.name].filter(Boolean).join(",")})`
            : part.name;
          const path =
            by === "symbol"
              ? [segment.name, part.name, ...(part.section ? [name ?? "(unnamed)"] : [])]
              : [groupOf(piece, part.section?.isCode ?? false), name ?? place];
          root.add(path, size, address);
        }
      }
    }
  } finally {
    debugInfo?.close();
  }
  return root.node(image.arch);
}
