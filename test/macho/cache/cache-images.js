// What a cache builder does to each dylib. It moves a dylib as a whole, so that its code needs no split-segment info.
import { buildMachO, MachOBinary, readObjCMetadata } from "../../../dist/index.js";
import { pack } from "../../support/builders/raw-macho.js";

const DROPPED = ["LC_CODE_SIGNATURE", "LC_DYLD_CHAINED_FIXUPS", "LC_SEGMENT_SPLIT_INFO"];
export const FLAT_LIBRARY = "/usr/lib/libflat.dylib";

/** Every number takes five bytes, so that a node's size is known before its children's offsets are. */
const wideUleb = (value) => [0, 1, 2, 3, 4].map((n) => (Math.floor(value / 128 ** n) & 127) | (n < 4 ? 128 : 0));

/** From `[name, payload]` pairs, where a payload is a list of numbers and strings. */
export function trieOf(entries) {
  const bytes = [];
  const write = (rows, depth) => {
    const own = rows.find(([name]) => name.length === depth)?.[1] ?? [];
    const payload = own.flatMap((part) => (typeof part === "string" ? [...Buffer.from(`${part}\0`)] : wideUleb(part)));
    const groups = new Map();
    for (const row of rows.filter(([name]) => name.length > depth))
      groups.get(row[0][depth])?.push(row) ?? groups.set(row[0][depth], [row]);
    bytes.push(...(payload.length > 0 ? wideUleb(payload.length) : [0]), ...payload, groups.size);
    const edges = Array.from(groups.values(), (group) => {
      let end = depth + 1;
      while (end < group[0][0].length && group.every(([name]) => name[end] === group[0][0][end])) end++;
      return [group, end, bytes.push(...group[0][0].subarray(depth, end), 0, 0, 0, 0, 0, 0) - 5];
    });
    for (const [group, end, at] of edges) {
      bytes.splice(at, 5, ...wideUleb(bytes.length));
      write(group, end);
    }
  };
  write(
    entries.map(([name, payload]) => [Buffer.from(name), payload]),
    0,
  );
  return Buffer.from(bytes);
}

export const dylibCommand = (type, name) => {
  return { type, name, timestamp: 1, currentVersion: "1.0.0", compatibilityVersion: "1.0.0" };
};

/** A library whose exports are functions of 32 bytes. `renamed` has re-exports of its first library, by their names there. */
export function libraryExporting(path, names, architecture, { commands = [], renamed = {}, sections = [] } = {}) {
  const contents = Buffer.alloc(32 * names.length + 32, pack([0xd65f03c0]));
  const forwards = Object.entries(renamed).map(([name, there]) => [name, [8, 1, there]]);
  const build = (start) =>
    buildMachO({
      architecture,
      fileType: "MH_DYLIB",
      segments: [{ name: "__TEXT", sections: [{ name: "__text", contents }, ...sections] }],
      symbols: names.map((name, index) => ({ name, section: "__TEXT,__text", offset: index * 32 })),
      tables: {
        LC_DYLD_EXPORTS_TRIE: trieOf([...names.map((name, index) => [name, [0, start + index * 32]]), ...forwards]),
      },
      commands: [dylibCommand("LC_ID_DYLIB", path), ...commands],
    });
  return build(Number(MachOBinary.from(build(0)).section("__text").address));
}

/** One dylib at its place in the cache. Offsets count from its header. */
export class PlacedImage {
  /** Each is `{at, target, auth}`. */
  pointers = [];

  constructor(path, binary, address) {
    Object.assign(this, { path, binary, address });
    this.segments = binary.segments.filter(({ name }) => name !== "__LINKEDIT");
    this.textSize = this.segments[0].vmSize;
    this.bytes = Buffer.alloc(Number(this.segments.at(-1).vmAddress) + this.segments.at(-1).vmSize);
    for (const segment of this.segments) this.bytes.set(binary.readSegmentData(segment), Number(segment.vmAddress));
  }

  /** `resolve` gives the address of an import. */
  link(resolve) {
    for (const address of new Set(Array.from(this.binary.fixups, (fixup) => fixup.address))) {
      const pointer = this.binary.pointerAt(address);
      const target = pointer.target === undefined ? resolve(pointer) + pointer.addend : this.address + pointer.target;
      this.pointers.push({ at: Number(address), target, auth: pointer.auth });
    }
    this.pointerAt = new Map(this.pointers.map((pointer) => [pointer.at, pointer]));
  }

  /** Sends each call of a stub to `islandOf(name)`, and each load of an import to `slotOf(pointer)`. */
  redirect(islandOf, slotOf) {
    const { bytes, binary } = this;
    const stubs = new Map(binary.stubs.map(({ address, name }) => [Number(address), name]));
    const { address, size } = binary.section("__text");
    const start = Number(this.address);
    for (let at = Number(address); at < Number(address) + size; at += 4) {
      const [word, next] = [bytes.readInt32LE(at), bytes.readInt32LE(Math.min(at + 4, bytes.length - 4))];
      const stub = (word & 0x7c00_0000) === 0x1400_0000 && stubs.get(at + ((word << 6) >> 4));
      if (stub) bytes.writeInt32LE((word & 0xfc00_0000) | (((islandOf(stub) - start - at) >> 2) & 0x3ff_ffff), at);
      const register = word & 31;
      const isLoad =
        (word & 0x9f00_0000) === (0x9000_0000 | 0) && next >>> 22 === 0x3e5 && (next & 0x3ff) === register * 33;
      const slot =
        (at & ~0xfff) + ((((word << 8) >> 13) << 2) | ((word >> 29) & 3)) * 4096 + ((next >> 10) & 0xfff) * 8;
      if (
        !isLoad ||
        slot < 0 ||
        binary.sectionAt(slot)?.name !== "__got" ||
        binary.pointerAt(slot).target !== undefined
      )
        continue;
      const shared = slotOf(this.pointerAt.get(slot));
      bytes.writeUInt32LE(adrp(register, start + at, shared), at);
      bytes.writeUInt32LE(load(register, register, shared), at + 4);
    }
  }

  /** The slots of each class's and metaclass's methods, protocols and properties, and of each category's methods. */
  get listSlots() {
    const { classes, categories } = readObjCMetadata(this.binary);
    const follow = (address) => this.binary.pointerAt(address).target;
    const ofClass = (address) => [32, 40, 64].map((field) => Number(follow(address + 32n) & ~7n) + field);
    return {
      classes: classes.flatMap(({ address }) => [ofClass(address), ofClass(follow(address))]),
      categories: categories.flatMap(({ address }) => [Number(address) + 16, Number(address) + 24]),
    };
  }

  /** Moves selectors to the pool, from which `intern` gives a string's offset. */
  shareSelectors(poolAddress, intern, sharesTypes) {
    const { bytes, binary } = this;
    const textAt = (at) => bytes.toString("utf8", at, bytes.indexOf(0, at));
    const lists = binary.section("__objc_methlist");
    for (let at = Number(lists?.address), end = at + lists?.size; at < end;) {
      const [flags, count] = [bytes.readUInt32LE(at), bytes.readUInt32LE(at + 4)];
      if (flags !== 0x8000_000c) at += 4;
      if (flags !== 0x8000_000c) continue;
      bytes.writeUInt32LE(sharesTypes ? 0xe000_000f : 0xc000_000f, at);
      for (let left = count, entry = (at += 8); left > 0; left--, at = entry += 12) {
        const selector = binary.pointerAt(entry + bytes.readInt32LE(entry)).target;
        bytes.writeInt32LE(intern(textAt(Number(selector))), entry);
        if (sharesTypes) bytes.writeInt32LE(intern(textAt(entry + 4 + bytes.readInt32LE(entry + 4))), entry + 4);
      }
    }
    const names = binary.section("__objc_methname");
    for (const pointer of names ? this.pointers : []) {
      const target = Number(pointer.target - this.address);
      if (target >= names.address && target < Number(names.address) + names.size)
        pointer.target = poolAddress + BigInt(intern(textAt(target)));
    }
    this.emptied = names;
  }

  /** `tables` has the offsets and counts that the shared __LINKEDIT gave it. */
  writeHeader(fileOffset, linkedit, tables) {
    const { binary, bytes } = this;
    const wordSize = binary.is64Bit ? 8 : 4;
    const store = (into, at, value) =>
      binary.is64Bit ? into.writeBigUInt64LE(BigInt(value), at) : into.writeUInt32LE(Number(value), at);
    const commands = binary.loadCommands
      .filter(({ type }) => !DROPPED.includes(type))
      .map((command) => {
        const stored = Buffer.from(binary.read(command.offset, command.size));
        const setWords = (at, ...values) =>
          values.forEach((value, index) => store(stored, at + index * wordSize, value));
        if (command.name === "__LINKEDIT")
          setWords(24, linkedit.address, linkedit.size, linkedit.fileOffset, linkedit.size);
        else if (command.sections) {
          const { vmAddress, vmSize } = command;
          setWords(24, this.address + vmAddress, vmSize, fileOffset + Number(vmAddress), vmSize);
          command.sections.forEach((section, index) => {
            const at = 40 + 4 * wordSize + index * (binary.is64Bit ? 80 : 68) + 32;
            setWords(at, this.address + section.address, section.name === this.emptied?.name ? 0 : section.size);
            if (section.fileOffset > 0) stored.writeUInt32LE(fileOffset + Number(section.address), at + 2 * wordSize);
          });
        } else if (tables[command.type]) pack(tables[command.type]).copy(stored, 8);
        return stored;
      });
    const list = Buffer.concat(commands);
    const start = 24 + wordSize;
    bytes.fill(0, start, start + binary.header.commandsSize).set(list, start);
    pack([commands.length, list.length, (binary.header.flags | 0x8000_0000) >>> 0]).copy(bytes, 16);
    if (this.emptied) bytes.fill(0, Number(this.emptied.address), Number(this.emptied.address) + this.emptied.size);
  }
}

export function adrp(register, from, to) {
  const pages = Math.floor(to / 4096) - Math.floor(from / 4096);
  return (0x9000_0000 | ((pages & 3) << 29) | (((pages >> 2) & 0x7ffff) << 5) | register) >>> 0;
}
export const add = (register, to) => (0x9100_0000 | ((to % 4096) << 10) | (register * 33)) >>> 0;
export const load = (register, base, to) => (0xf940_0000 | (((to % 4096) / 8) << 10) | (base << 5) | register) >>> 0;
