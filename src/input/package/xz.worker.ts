// Unpacks each xz stream that it is sent. The decoder works only asynchronously, and those who open files cannot wait.
import { type MessagePort, workerData } from "node:worker_threads";
import type * as Xz from "xz-decompress";
import { lazyPackage } from "../../support/packages.js";

const loadXz = lazyPackage<typeof Xz>("xz-decompress");
const { port, signal } = workerData as { port: MessagePort; signal: Int32Array };

async function unpack(packed: Uint8Array, size: number): Promise<Uint8Array> {
  const bytes = new Uint8Array(size);
  let done = 0;
  const stream = new (loadXz().XzReadableStream)(new Blob([packed]).stream()) as unknown as AsyncIterable<Uint8Array>;
  for await (const piece of stream) {
    bytes.set(piece, done);
    done += piece.length;
  }
  return bytes.subarray(0, done);
}

port.on("message", ({ packed, size }: { packed: Uint8Array; size: number }) => {
  void unpack(packed, size)
    .then(
      (bytes) => port.postMessage(bytes, [bytes.buffer as ArrayBuffer]),
      () => port.postMessage(undefined),
    )
    .finally(() => {
      Atomics.store(signal, 0, 1);
      Atomics.notify(signal, 0);
    });
});
