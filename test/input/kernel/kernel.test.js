import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { extractImage, lipoThin, MachOBinary, openImage, unpackKernelCache } from "../../../dist/index.js";
import { fileset } from "../../support/builders/unusual-macho.js";
import { jsonOutput, machscope } from "../../support/cli.js";
import { SAMPLE } from "../../support/paths.js";
import { scratchFile, scratchFolder } from "../../support/scratch.js";
import { needTools, runTool } from "../../support/tools.js";
import { chainedFileset } from "./collection.js";
import * as packers from "./packers.js";

const { compressed, entropyBlock, im4p, img4, KEY_BAGS, lzfseOf, lzvnBlock, storedBlock } = packers;
const sample = Buffer.from(lipoThin(readFileSync(SAMPLE), "arm64"));
const [head, tail] = [sample.subarray(0, 5000), sample.subarray(5000)];
const unpacked = (bytes) => Buffer.from(unpackKernelCache(bytes));

test.for([
  ["a bare IM4P", () => im4p(sample)],
  ["LZFSE in an IMG4", () => img4(lzfseOf(entropyBlock(sample, "bvx2")))],
  ["LZFSE with plain tables, then LZVN", () => lzfseOf(entropyBlock(head, "bvx1"), lzvnBlock(tail))],
  ["a stored LZFSE block, then a packed one", () => lzfseOf(storedBlock(head), entropyBlock(tail, "bvx2"))],
  ["LZSS with other data after it", () => im4p(Buffer.concat([compressed("lzss", sample), head]))],
  ["LZVN", () => compressed("lzvn", sample)],
  ["a decrypted payload that kept its key bags", () => im4p(compressed("lzss", sample), KEY_BAGS)],
])("%s opens as the file inside", ([, wrap]) => {
  const { source } = openImage(scratchFile("kernelcache", wrap()));
  expect(source.bytes(0, source.size, "file").equals(sample)).toBe(true);
});

test("each form of LZVN opcode", () => {
  const codes = [
    [0xc0, 3, "abc"],
    [0x46, "d"],
    [0x0e],
    [0xa8, 0x29, 0, "e"],
    [0xf2],
    [0xf0, 0],
    [0xe0, 0, "0123456789ABCDEF"],
  ];
  const packed = Buffer.concat(
    [...codes.flat(), 6, "\0\0\0\0\0\0\0"].map((part) => Buffer.from(part.length ? part : [part])),
  );
  const text = "abcabc" + "dbcd" + "ebcab" + "cd" + "bcdebcabcdbcdebc" + "0123456789ABCDEF";
  expect(unpacked(lzfseOf(lzvnBlock(Buffer.from(text), packed))).toString()).toBe(text);
});

test("an LZSS copy from before the start gives spaces", () => {
  const text = Buffer.from("a    b");
  expect(unpacked(compressed("lzss", text, Buffer.of(0b101, 0x61, 0, 1, 0x62)))).toEqual(text);
});

test.for([
  [
    "an encrypted payload",
    () => im4p(Buffer.alloc(64, 0xa7), KEY_BAGS),
    2,
    /is an encrypted IM4P payload of type "krnl"/,
  ],
  ["a payload that is no Mach-O file", () => im4p(Buffer.from("iBoot")), 2, /holds no Mach-O file/],
  ["half a download", () => img4(sample).subarray(0, 900), 4, /cut short/],
  ["a wrong checksum", () => compressed("lzss", sample).fill(0, 8, 12), 4, /checksum/],
  ["a stream with no end", () => storedBlock(sample), 4, /LZFSE stream/],
])("%s is refused with its reason", ([, bytes, status, message]) => {
  expect(machscope(["parse", scratchFile("kernelcache", bytes())])).toMatchObject({
    status,
    stderr: expect.stringMatching(message),
  });
});

test("every entry of a wrapped collection is written as a file of its own", (context) => {
  const folder = scratchFolder();
  const path = scratchFile("kernelcache", img4(lzfseOf(entropyBlock(fileset(), "bvx2"))));
  expect(machscope(["extract", path, "-o", folder]).stderr).toMatch(/Pick one with --entry: com.apple.kernel, com/);
  const { files } = jsonOutput(["extract", path, "--all", "-o", folder]);
  expect(files.map(({ name }) => name)).toEqual(["com.apple.kernel", "com.example.driver"]);
  needTools(context, "llvm-objdump", "apple-otool");
  const driver = join(folder, "com.example.driver");
  expect(runTool("llvm-objdump", ["-d", driver])).toMatch(/<_driver>:\nfffffe0007000a00:.*\tret/);
  expect(runTool("apple-otool", ["-s", "__TEXT", "__text", driver])).toMatch(/fffffe0007000a00\sd65f03c0/);
});

test("an entry's pointers are decoded from the chains of its collection", (context) => {
  const { bytes, base } = chainedFileset();
  const extracted = extractImage(MachOBinary.from(bytes, { entry: "com.example.driver" }));
  const file = MachOBinary.from(extracted.bytes);
  const data = Buffer.from(file.readSectionData(file.section("__data")));
  expect([data.readBigUInt64LE(0), data.readBigUInt64LE(8)]).toEqual([base + 0x4400n, base + 0x20n]);
  expect(extracted.outsidePointers).toBe(1);
  needTools(context, "llvm-objdump");
  const rebases = runTool("llvm-objdump", ["--macho", "--rebase", scratchFile("driver", extracted.bytes)]);
  expect(rebases.match(/0xFFFF\w+/g)).toEqual(["0xFFFFFE0007008000", "0xFFFFFE0007008008"]);
});
