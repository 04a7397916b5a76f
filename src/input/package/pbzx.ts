// Apple's pbzx: a row of blocks, each stored as it is or as one xz stream.
import type * as Threads from "node:worker_threads";
import type { ByteSource } from "../../binary/source/source.js";
import { damaged } from "../../support/errors.js";
import type { PieceSink } from "../../support/formats/inflate.js";
import { builtFile, lazyPackage } from "../../support/packages.js";

const loadThreads = lazyPackage<typeof Threads>("node:worker_threads");

const [HEADER_SIZE, BLOCK_HEADER_SIZE] = [12, 16];
/** Apple's are 16 MiB. */
const MAX_BLOCK_SIZE = 64 << 20;
const BLOCK_TIMEOUT_MS = 60_000;
const XZ_MAGIC = "\xfd7zXZ\0";

class XzThread {
  readonly #signal = new Int32Array(new SharedArrayBuffer(4));
  readonly #port: Threads.MessagePort;
  readonly #worker: Threads.Worker;

  constructor() {
    const { MessageChannel, Worker } = loadThreads();
    const { port1, port2: port } = new MessageChannel();
    this.#port = port1;
    this.#worker = new Worker(builtFile("xz.worker.js"), {
      workerData: { port, signal: this.#signal },
      transferList: [port],
      execArgv: [],
    });
    this.#worker.on("error", () => undefined).unref();
  }

  /** Undefined if it is damaged, or longer than `size`. */
  unpack(bytes: Buffer, size: number): Uint8Array | undefined {
    const packed = new Uint8Array(bytes);
    Atomics.store(this.#signal, 0, 0);
    this.#port.postMessage({ packed, size }, [packed.buffer]);
    Atomics.wait(this.#signal, 0, 0, BLOCK_TIMEOUT_MS);
    return loadThreads().receiveMessageOnPort(this.#port)?.message as Uint8Array | undefined;
  }

  close(): void {
    this.#port.close();
    void this.#worker.terminate();
  }
}

export function unpackPbzx(source: ByteSource, structure: string, sink: PieceSink): void {
  let thread: XzThread | undefined;
  try {
    for (let at = HEADER_SIZE; at < source.size;) {
      const header = source.bytes(at, BLOCK_HEADER_SIZE, structure);
      const [size, packedSize] = [0, 8].map((field) => Number(header.readBigUInt64BE(field)));
      if (Math.max(size, packedSize) > MAX_BLOCK_SIZE)
        throw damaged(structure, `has a block of more than ${MAX_BLOCK_SIZE >> 20} MiB.`, at);
      const packed = source.bytes(at + BLOCK_HEADER_SIZE, packedSize, structure);
      const isStored = size === packedSize || packed.toString("latin1", 0, XZ_MAGIC.length) !== XZ_MAGIC;
      const bytes = isStored ? packed : (thread ??= new XzThread()).unpack(packed, size);
      if (bytes?.length !== size) throw damaged(structure, "has a block that cannot be unpacked.", at);
      sink(Buffer.from(bytes.buffer, bytes.byteOffset, size));
      at += BLOCK_HEADER_SIZE + packedSize;
    }
  } finally {
    thread?.close();
  }
}
