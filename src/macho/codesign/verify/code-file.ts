import { closeSync, openSync, readSync } from "node:fs";
import { ByteSource, pastEndOfFile } from "../../../binary/source/source.js";
import { digest, loadCrypto } from "../read/digest.js";

/** Small enough to stay in the processor's cache between being read and being hashed. */
const WINDOW_SIZE = 1 << 18;

/** A file to be hashed from end to end. Reading it through one buffer costs less than a mapping's page faults. */
export class CodeFile {
  readonly source: ByteSource;
  readonly #fd: number | undefined;
  #window: Buffer | undefined;
  #start = 0;
  #end = 0;

  constructor(source: ByteSource, fd?: number) {
    this.source = source;
    this.#fd = fd;
  }

  /** In hex. `start` counts from the start of the file. */
  digest(algorithm: string, start = 0, size: number = this.source.size): string {
    if (size <= WINDOW_SIZE) return digest(algorithm, this.#read(start, size));
    const hash = loadCrypto().createHash(algorithm);
    for (let done = 0; done < size; done += WINDOW_SIZE) {
      hash.update(this.#read(start + done, Math.min(WINDOW_SIZE, size - done)));
    }
    return hash.digest("hex");
  }

  #read(start: number, size: number): Uint8Array {
    if (this.#fd === undefined) return this.source.bytes(start, size, "signed data");
    const window = (this.#window ??= Buffer.allocUnsafeSlow(WINDOW_SIZE));
    if (start < this.#start || start + size > this.#end) {
      this.#start = this.#end = start;
      while (this.#end < start + size) {
        const filled = this.#end - start;
        const length = readSync(this.#fd, window, filled, WINDOW_SIZE - filled, this.#end);
        if (length === 0) throw pastEndOfFile("signed data", start, size, this.#end);
        this.#end += length;
      }
    }
    return new Uint8Array(window.buffer, start - this.#start, size);
  }
}

export function withFile<T>(path: string, use: (file: CodeFile) => T): T {
  const source = ByteSource.open(path);
  let fd: number | undefined;
  try {
    if (source.isMemoryMapped) fd = openSync(path, "r");
    return use(new CodeFile(source, fd));
  } finally {
    if (fd !== undefined) closeSync(fd);
    source.close();
  }
}
