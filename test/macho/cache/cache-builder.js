// Builds shared caches from ordinary dylibs, in the layouts of dyld_cache_format.h that no small real cache has.
import { createHash } from "node:crypto";
import { closeSync, ftruncateSync, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import { findExport, MachOBinary } from "../../../dist/index.js";
import { pack } from "../../support/builders/raw-macho.js";
import { scratchFolder } from "../../support/scratch.js";
import { add, adrp, FLAT_LIBRARY, libraryExporting, load, PlacedImage, trieOf } from "./cache-images.js";
import { encodePointers } from "./slide-writer.js";

const PAGE = 0x4000;
const [READ, READ_WRITE, READ_EXECUTE] = [1, 3, 5];
const [BR_X16, BRAA_X16_X17, BRK] = [0xd61f0200, 0xd71f0a11, 0xd4200020];
const pageUp = (size) => Math.ceil(size / PAGE) * PAGE;
const uuidOf = (text) => createHash("md5").update(text).digest();
const big = BigInt;

/** Bytes that grow at their end. `add` gives the offset. */
class Pool {
  parts = [];
  size = 0;
  add(bytes, alignment = 1) {
    const part = typeof bytes === "string" ? Buffer.from(`${bytes}\0`) : bytes;
    const start = Math.ceil(this.size / alignment) * alignment;
    if (start > this.size) this.parts.push(Buffer.alloc(start - this.size));
    this.parts.push(part);
    this.size = start + part.length;
    return start;
  }
  interned = new Map();
  intern = (text) => this.interned.get(text) ?? this.interned.set(text, this.add(text)).get(text);
  get bytes() {
    return Buffer.concat(this.parts);
  }
}

/** The dylibs, followed by a library for each one that they import from and that is not among them. */
function withTheirLibraries(dylibs) {
  const opened = new Map([...new Set(Object.values(dylibs))].map((bytes) => [bytes, MachOBinary.from(bytes)]));
  const binaries = new Map(Object.entries(dylibs).map(([path, bytes]) => [path, opened.get(bytes)]));
  const wanted = new Map();
  for (const { name, library } of [...opened.values()].flatMap((binary) => binary.imports)) {
    const path = library.includes("/") ? library : FLAT_LIBRARY;
    if (!binaries.has(path)) wanted.set(path, (wanted.get(path) ?? new Set()).add(name));
  }
  const [{ arch }] = opened.values();
  for (const [path, names] of wanted) binaries.set(path, MachOBinary.from(libraryExporting(path, [...names], arch)));
  return binaries;
}

/** Adds an image's tables to the shared __LINKEDIT. Gives the fields of its commands, less the strings' place. */
function addTables({ binary, address }, { linkedit, strings, locals, localStrings }, { splitsLocals, stripsImports }) {
  const nlist = (symbol, pool, name = symbol.name) => {
    const value = symbol.address + (symbol.kind === "section" ? address : 0n);
    const row = pack([pool.intern(name), (symbol.nType | (symbol.nSect << 8) | (symbol.nDesc << 16)) >>> 0, value]);
    return binary.is64Bit ? row : row.subarray(0, 12);
  };
  const all = binary.symbols.filter(({ kind }) => kind !== "stab");
  const own = all.filter(({ isExternal }) => !isExternal);
  const groups = [
    splitsLocals ? own.filter(({ nSect }) => nSect === 1).map((symbol) => ({ ...symbol, name: "<redacted>" })) : own,
    all.filter(({ isExternal, isDefined }) => isExternal && isDefined),
    stripsImports ? [] : all.filter(({ isExternal, isDefined }) => isExternal && !isDefined),
  ];
  const firstLocal = locals.add(Buffer.concat(own.map((symbol) => nlist(symbol, localStrings))));
  const rows = new Map(groups.flat().map(({ index }, row) => [index, row]));
  const { indirectSymbolsOffset, indirectSymbolCount } = binary.command("LC_DYSYMTAB");
  const indirect = Buffer.from(binary.source.bytes(indirectSymbolsOffset, indirectSymbolCount * 4, "table"));
  for (let at = 0; at < indirect.length; at += 4)
    indirect.writeUInt32LE(stripsImports ? 0 : (rows.get(indirect.readUInt32LE(at)) ?? 0x8000_0000), at);
  const copy = (offset, size) => [linkedit.add(Buffer.from(binary.source.bytes(offset, size, "table")), 8), size];
  const [localCount, externalCount, importCount] = groups.map(({ length }) => length);
  const tables = {
    LC_SYMTAB: [linkedit.add(Buffer.concat(groups.flat().map((symbol) => nlist(symbol, strings))), 8), rows.size],
    LC_DYSYMTAB: [0, localCount, localCount, externalCount, localCount + externalCount, importCount, 0, 0, 0, 0, 0, 0],
  };
  tables.LC_DYSYMTAB.push(linkedit.add(indirect, 8), indirectSymbolCount);
  for (const command of binary.loadCommands) {
    if ("dataOffset" in command) tables[command.type] = copy(command.dataOffset, command.dataSize);
    if ("exportSize" in command)
      tables[command.type] = [...Array(8).fill(0), ...copy(command.exportOffset, command.exportSize)];
  }
  return { tables, localRows: [firstLocal / (binary.is64Bit ? 16 : 12), own.length] };
}

/** A stub for each import that is called, in each of the three forms by turns, and a GOT that all images share. */
function addIslands(images, resolveName, islands, got) {
  const [code, slots, byTarget] = [new Pool(), new Map(), new Map()];
  const slotOf = ({ target }) => {
    if (!slots.has(target)) slots.set(target, got.pointers.push({ at: slots.size * 8, target }) - 1);
    return got.address + slots.get(target) * 8;
  };
  for (const image of images) {
    image.redirect((name) => {
      const target = resolveName(image, name);
      const [here, to, slot] = [islands.address + code.size, Number(target), slotOf({ target })];
      const forms = [
        [adrp(16, here, to), add(16, to), BR_X16, BRK],
        [adrp(16, here, slot), load(16, 16, slot), BR_X16, BRK],
        [adrp(17, here, slot), add(17, slot), load(16, 17, 0), BRAA_X16_X17],
      ];
      if (!byTarget.has(target)) byTarget.set(target, islands.address + code.add(pack(forms[byTarget.size % 3])));
      return byTarget.get(target);
    }, slotOf);
  }
  islands.bytes = code.bytes;
  got.bytes = Buffer.alloc(slots.size * 8);
}

/** Puts each class's lists in a list of lists, behind one that no image has and one of a category's. */
function addListsOfLists(images, pool, poolAddress) {
  const foreign = big(poolAddress + pool.add(pack([0x8000_000c, 1, 0, 0, 0]), 8));
  for (const image of images) {
    const { classes, categories } = image.listSlots;
    const category = categories.map((slot) => image.pointerAt.get(slot)?.target).find(Boolean);
    for (const slot of classes.flat()) {
      const own = image.pointerAt.get(slot);
      const lists = [foreign, category, own?.target].filter(Boolean);
      const start = big(poolAddress + pool.add(pack([8, lists.length]), 8));
      lists.forEach((list, index) => pool.add(pack([BigInt.asUintN(64, (list - start - big(8 + index * 8)) << 16n)])));
      if (own) own.target = start | 1n;
      else image.pointers.push({ at: slot, target: start | 1n });
    }
  }
}

/** A real file has a few mappings, not two for each image. These images' code and data alternate, so one takes both. */
function joined(mappings) {
  const [{ address, fileOffset }] = mappings;
  const size = mappings.reduce((sum, one) => sum + one.size, 0);
  const pointers = mappings.flatMap((one) =>
    one.pointers.map((each) => ({ ...each, at: each.at + one.address - address })),
  );
  const bytes = Buffer.alloc(size);
  for (const one of mappings) bytes.set(one.bytes, one.address - address);
  const ranges = mappings.map((one) => [one.address - address, one.bytes.length]);
  return { address, fileOffset, size, protection: READ_WRITE | READ_EXECUTE, pointers, bytes, ranges };
}

function headerOf(arch, headerSize, uuid, mappings, fields) {
  const header = Buffer.alloc(0x228);
  header.write(`dyld_v1${arch.padStart(8)}`);
  const place = ({ address, size, fileOffset }) => [big(address), big(size), big(fileOffset)];
  const old = pack(mappings.flatMap((one) => [...place(one), one.protection, one.protection]));
  const slid = pack(
    mappings.flatMap((one) => [...place(one), ...(one.slide ?? [0n, 0n]), 0n, one.protection, one.protection]),
  );
  const all = {
    0x10: [headerSize, mappings.length],
    0x58: [uuid],
    0xd8: [1],
    0x138: [headerSize + old.length, mappings.length],
    0x16c: [0xf0400],
    ...fields,
  };
  // Before macOS 11 the header names the one slide info, which is that of the second mapping.
  if (headerSize < 0x140) all[0x38] = mappings[1].slide;
  for (const [offset, values] of Object.entries(all)) pack(values).copy(header, Number(offset));
  return Buffer.concat([header.subarray(0, headerSize), old, slid]);
}

/**
 * `dylibs` has the bytes of each by its path. Gives `files`, by suffix, each with a `size` and `chunks` of an offset and
 * bytes, and the `addresses` of the images. With `imagesPerFile` it has sub-caches, and `spacing` pads each image.
 */
export function buildCache(dylibs, options = {}) {
  const { slide = 5, headerSize = 0x228, imagesPerFile, spacing = 0, aliases = {}, build = "" } = options;
  const listed = [...withTheirLibraries(dylibs)];
  // In a large cache, the libraries that all images call must be within reach of the islands.
  const binaries = new Map(spacing > 0 ? listed.reverse() : listed);
  const [{ arch, is64Bit }] = binaries.values();
  const base = is64Bit ? 0x1_8000_0000 : 0x1a00_0000;
  const headRoom = pageUp(0x2000 + binaries.size * 256);
  const files = [];
  let address = base;
  const newFile = (suffix = "") => {
    const number = headerSize > 0x1c8 ? String(files.length).padStart(2, "0") + suffix : files.length;
    files.push({ suffix: files.length === 0 ? "" : `.${number}`, mappings: [], size: 0, address });
    newMapping(files.length === 1 ? headRoom : PAGE, READ);
  };
  const newMapping = (size, protection, bytes) => {
    const file = files.at(-1);
    const mapping = {
      address,
      size: Math.ceil(size / 0x1000) * 0x1000,
      fileOffset: file.size,
      protection,
      bytes,
      pointers: [],
    };
    file.mappings.push(mapping);
    [address, file.size] = [address + mapping.size, file.size + mapping.size];
    return mapping;
  };
  const shared = (suffix, size, protection) => {
    if (imagesPerFile) newFile(suffix);
    return newMapping(size, protection);
  };
  newFile();
  const room = pageUp([...new Set(binaries.values())].reduce((sum, { fileSize }) => sum + fileSize / 4, 0));
  const islands = options.hasIslands && shared("", room, READ_EXECUTE);
  const got = options.hasIslands && shared(".dylddata", room, READ_WRITE);
  const constants = shared(".dyldreadonly", options.sharesSelectors ? room * 2 : PAGE, READ);
  const images = Array.from(binaries, ([path, binary], index) => {
    if (index % imagesPerFile === 0) newFile();
    const image = new PlacedImage(path, binary, big(address));
    image.text = newMapping(image.textSize, READ_EXECUTE, image.bytes.subarray(0, image.textSize));
    const data = image.bytes.subarray(image.textSize);
    if (data.length > 0) image.data = newMapping(Math.max(data.length, spacing - image.textSize), READ_WRITE, data);
    return image;
  });

  const byPath = new Map(images.map((image) => [image.path, image]));
  const resolve = ({ symbol, library }) => {
    const image = byPath.get(library) ?? byPath.get(FLAT_LIBRARY);
    const found = findExport(image.binary, symbol);
    if (found?.address !== undefined) return image.address + found.address;
    const next = found?.library ?? image.binary.dylibDependencies.find(({ isReexported }) => isReexported).name;
    return resolve({ symbol: found?.importedName ?? symbol, library: next });
  };
  const resolveName = ({ binary, address }, symbol) => {
    const library = binary.imports.find(({ name }) => name === symbol)?.library;
    return library ? resolve({ symbol, library }) : address + binary.symbol(symbol).address;
  };
  for (const image of images) image.link(resolve);
  // macOS 12 has the selector base in a section of libobjc, where later releases have a header of their own.
  const runtime = images.find(({ binary }) => binary.section("__objc_opt_ro"));
  if (runtime) {
    const { address: at } = runtime.binary.section("__objc_opt_ro");
    runtime.bytes.set(
      pack([16, ...Array(9).fill(0), BigInt.asUintN(64, big(constants.address) - runtime.address - at)]),
      Number(at),
    );
  }
  if (islands) addIslands(images, resolveName, islands, got);
  const pool = new Pool();
  pool.add("\u{1f92f}");
  const objcHeader = pool.add(pack([2, 0, 0n, 0n, 0n, 0n, 0n, big(constants.address - base), 0n, 0n]), 8);
  if (options.sharesSelectors) {
    for (const image of images) image.shareSelectors(big(constants.address), pool.intern, options.sharesTypes);
    addListsOfLists(images, pool, constants.address);
  }
  constants.bytes = pool.bytes;

  const pools = { linkedit: new Pool(), strings: new Pool(), locals: new Pool(), localStrings: new Pool() };
  const linkedit = shared(".dyldlinkedit", 0, READ);
  pools.linkedit.size = linkedit.fileOffset;
  for (const names of [pools.strings, pools.localStrings]) names.add("");
  for (const image of images) Object.assign(image, addTables(image, pools, options));
  const stringsOffset = pools.linkedit.add(pools.strings.bytes);
  const paths = [
    ...images.map(({ path }, index) => [path, [index]]),
    ...Object.entries(aliases).map(([alias, path]) => [alias, [images.indexOf(byPath.get(path))]]),
  ];
  const trie = trieOf(paths);
  const trieAddress = linkedit.address + pools.linkedit.add(trie) - linkedit.fileOffset;
  linkedit.bytes = pools.linkedit.bytes;
  files.at(-1).size += linkedit.size = pageUp(linkedit.bytes.length);
  for (const image of images) {
    image.tables.LC_SYMTAB.push(stringsOffset, pools.strings.size);
    image.writeHeader(image.text.fileOffset, linkedit, image.tables);
    if (image.data) image.data.pointers = image.pointers.map((one) => ({ ...one, at: one.at - image.textSize }));
  }

  const append = (file, bytes) => {
    file.chunks.push([file.size, bytes]);
    return [big((file.size += bytes.length) - bytes.length), big(bytes.length)];
  };
  for (const file of files) {
    if (spacing > 0 && file.mappings.length > 2) file.mappings.push(joined(file.mappings.splice(1)));
    Object.assign(file, { uuid: uuidOf(build + file.suffix), fields: {}, chunks: [] });
    for (const mapping of file.mappings) {
      const { bytes, pointers, size, fileOffset, protection } = mapping;
      for (const [at, length] of mapping.ranges ?? (bytes ? [[0, bytes.length]] : []))
        file.chunks.push([fileOffset + at, bytes.subarray(at, at + length)]);
      if ((protection & READ_WRITE) !== READ_WRITE) continue;
      if (slide === 0) for (const { at, target } of pointers) bytes.writeBigUInt64LE(target, at);
      else mapping.slide = append(file, encodePointers(slide, bytes, pointers, { base: big(base), is64Bit, size }));
    }
  }

  const [main, ...subCaches] = files;
  const head = new Pool();
  head.size = 0x2000;
  const pathOffsets = images.map(({ path }) => head.add(path));
  const table = (rows) => [head.add(Buffer.concat(rows.map((row) => pack(row))), 8), rows.length];
  const uuidBytes = ({ binary, path }) =>
    options.keepsUuids && binary.uuid ? Buffer.from(binary.uuid.replaceAll("-", ""), "hex") : uuidOf(build + path);
  const suffixOf = ({ suffix }) => (headerSize > 0x1c8 ? [Buffer.concat([Buffer.from(suffix)], 32)] : []);
  main.fields = {
    [headerSize > 0x1c0 ? 0x1c0 : 0x18]: table(
      images.map(({ address }, index) => [address, 0n, 0n, pathOffsets[index], 0]),
    ),
    0x88: table(
      images.map((image, index) => [uuidBytes(image), image.address, image.textSize, pathOffsets[index]]),
    ).map(big),
    0x108: [big(trieAddress), big(trie.length)],
    0x188: table(subCaches.map((file) => [file.uuid, big(file.address - base), ...suffixOf(file)])),
    0x1d0: [big(constants.address - base + objcHeader), 72n],
  };
  main.chunks.push([0x2000, head.bytes]);
  if (options.splitsLocals) {
    const isWide = headerSize >= 0x190;
    const entries = pack(
      images.flatMap((one) => [isWide ? one.address - big(base) : one.text.fileOffset, ...one.localRows]),
    );
    const { locals, localStrings } = pools;
    const start = 24 + entries.length;
    const info = pack([
      start,
      locals.size / (is64Bit ? 16 : 12),
      start + locals.size,
      localStrings.size,
      24,
      images.length,
    ]);
    const holder = isWide
      ? { suffix: ".symbols", uuid: uuidOf(`${build}.symbols`), mappings: [], chunks: [], fields: {}, size: PAGE }
      : main;
    holder.fields[0x48] = append(holder, Buffer.concat([info, entries, locals.bytes, localStrings.bytes]));
    if (isWide) main.fields[0x190] = [files[files.push(holder) - 1].uuid];
  }
  // The mapping with the header comes first in the file, but the order of the table is free.
  if (headerSize < 0x140)
    main.mappings.splice(
      1,
      0,
      ...main.mappings.splice(
        main.mappings.findIndex(({ slide }) => slide),
        1,
      ),
    );
  for (const file of files) file.chunks.push([0, headerOf(arch, headerSize, file.uuid, file.mappings, file.fields)]);
  return {
    files: Object.fromEntries(files.map((file) => [file.suffix, file])),
    addresses: Object.fromEntries(images.map((image) => [image.path, image.address])),
    islands: islands?.address,
    got: got?.address,
  };
}

export function bytesOf({ size, chunks }) {
  const whole = Buffer.alloc(size);
  for (const [offset, bytes] of chunks) whole.set(bytes, offset);
  return whole;
}

/** Writes sparse files to a new folder, and gives the path of the main one. */
export function writeCache({ files }) {
  const path = join(scratchFolder(), "dyld_shared_cache");
  for (const [suffix, { size, chunks }] of Object.entries(files)) {
    const fd = openSync(path + suffix, "w");
    ftruncateSync(fd, size);
    for (const [offset, bytes] of chunks) writeSync(fd, bytes, 0, bytes.length, offset);
    closeSync(fd);
  }
  return path;
}

/** All that a release since macOS 14.4 or iOS 17.4 may have. */
export const MODERN = {
  slide: 5,
  imagesPerFile: 1,
  hasIslands: true,
  splitsLocals: true,
  sharesSelectors: true,
  sharesTypes: true,
};
