// Shared caches and kernel caches that pass a limit.
import { lzfseOf } from "../input/kernel/packers.js";
import { buildCache, bytesOf } from "../macho/cache/cache-builder.js";
import { libraryExporting } from "../macho/cache/cache-images.js";
import { pack } from "../support/builders/raw-macho.js";
import { command, probe } from "./probe.js";

const PATH = "/usr/lib/liba.dylib";
const cache = () => bytesOf(buildCache({ [PATH]: libraryExporting(PATH, ["_a"], "arm64") }).files[""]);

function withCount(field, count) {
  const bytes = cache();
  bytes.writeUInt32LE(count, field);
  return command("parse FILE", bytes);
}

export const CACHES = {
  "images of a cache": probe(/^4 [^]*limit is 65536/, () => withCount(0x1c4, 65_537)),
  "sub-caches": probe(/^4 [^]*limit is 1024/, () => withCount(0x18c, 1025)),
  "mappings of a cache": probe(/^4 [^]*limit is 256/, () => withCount(0x13c, 257)),
  "image in a cache": probe(/^4 [^]*larger than 2 GiB/, () => {
    const bytes = cache();
    bytes.set(pack([1n << 32n, 0n, 1n << 32n]), bytes.indexOf("__TEXT") + 24);
    return command("parse FILE --library liba", bytes);
  }),
  "unpacked kernel": probe(/^4 [^]*more than 1 GiB/, () =>
    command("parse FILE", lzfseOf(pack([Buffer.from("bvxn"), 2 ** 30 + 1, 0]))),
  ),
};
