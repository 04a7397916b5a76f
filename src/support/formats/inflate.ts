// Unpacks a piece at a time, so that memory does not grow with the data. Node's own zlib does that only asynchronously.
import type * as Minizlib from "minizlib";
import { lazyPackage } from "../packages.js";

const loadMinizlib = lazyPackage<typeof Minizlib>("minizlib");

/** Deflate expands a thousandfold at most, which bounds what one piece can become. */
const PIECE_SIZE = 1 << 14;

export type PieceSink = (piece: Buffer) => void;

/** "Unzip" takes both zlib's and gzip's wrapping. Damage is thrown as a plain Error. */
export function inflateInPieces(kind: "InflateRaw" | "Unzip", packed: Buffer, sink: PieceSink): void {
  const stream = new (loadMinizlib()[kind])({ chunkSize: 1 << 16 } as Minizlib.ZlibOptions);
  const pieces: Buffer[] = [];
  let failure: Error | undefined;
  stream.on("data", (piece) => pieces.push(piece)).on("error", (error) => (failure = error as Error));
  const pass = (): void => {
    if (failure) throw failure;
    for (const piece of pieces.splice(0)) sink(piece);
  };
  try {
    for (let at = 0; at < packed.length; at += PIECE_SIZE) {
      stream.write(packed.subarray(at, at + PIECE_SIZE));
      pass();
    }
    stream.end();
    pass();
  } finally {
    stream.close();
  }
}
