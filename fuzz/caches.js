// Shared caches and kernel caches. A cache's files are joined into one seed, so that a mutation can reach any of them.
import { readFileSync } from "node:fs";
import { chainedFileset } from "../test/input/kernel/collection.js";
import { compressed, entropyBlock, im4p, img4, lzfseOf, lzvnBlock } from "../test/input/kernel/packers.js";
import { buildCache, bytesOf, MODERN } from "../test/macho/cache/cache-builder.js";
import { fileset } from "../test/support/builders/unusual-macho.js";
import { fixture } from "../test/support/paths.js";
import { product, step } from "./product.js";

const SEPARATOR = "\0next file:";

function joined(name, options) {
  const { files } = buildCache({ "/usr/lib/seed.dylib": readFileSync(fixture(`${name}.dylib`)) }, options);
  const parts = Object.entries(files).map(([suffix, file]) => [
    Buffer.from(suffix && `${SEPARATOR}${suffix}\0`),
    bytesOf(file),
  ]);
  return Buffer.concat(parts.flat());
}

export const cacheSeeds = () => ({
  split: joined("libshapes-stripped", MODERN),
  single: joined("libshapes-stripped", { ...MODERN, imagesPerFile: undefined, splitsLocals: false }),
  slide3: joined("libshapes-arm64e-chains", { slide: 3, headerSize: 0x140, splitsLocals: true }),
  slide2: joined("swift-chains", { slide: 2, stripsImports: true }),
  slide4: joined("swift-opcodes-32", { slide: 4 }),
  slide1: joined("swift-opcodes-32", { slide: 1 }),
});

export function readCache(bytes, readImage) {
  const files = {};
  for (let end = bytes.length, at; (at = bytes.subarray(0, end).lastIndexOf(SEPARATOR)) > 0; end = at) {
    const start = bytes.indexOf(0, at + 1);
    files[bytes.toString("latin1", at + SEPARATOR.length, start)] = bytes.subarray(start + 1, end);
  }
  const cache = product.SharedCache.from(bytes, files);
  const lookup = new product.CacheLookup(cache);
  step(() => [cache.subCaches, cache.findExports("_OBJC_CLASS_$_NSObject"), cache.imageAtPath("/none")]);
  for (const { address } of step(() => cache.mappings.slice(0, 16)) ?? []) step(() => lookup.at(address));
  const image = cache.openImage(cache.images[0] ?? "seed");
  step(() => readImage(image));
  step(() => [product.readObjCMetadata(image), product.readSwiftMetadata(image)]);
  step(() => product.MachOBinary.from(product.extractImage(image).bytes).symbols);
}

export function kernelSeeds() {
  const kernel = fileset();
  return {
    packedTables: img4(lzfseOf(entropyBlock(kernel, "bvx2"))),
    plainTables: lzfseOf(entropyBlock(kernel, "bvx1")),
    lzvn: lzfseOf(lzvnBlock(kernel)),
    lzss: im4p(compressed("lzss", kernel)),
    collection: kernel,
    chained: chainedFileset().bytes,
  };
}

export function readKernel(bytes) {
  const kernel = product.unpackKernelCache(bytes);
  for (const { name } of product.MachOBinary.from(kernel).filesetEntries.slice(0, 4))
    step(() => product.extractImage(product.MachOBinary.from(kernel, { entry: name })));
}
