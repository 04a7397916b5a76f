import { expect, test } from "vitest";
import { MachOBinary, lookupAddress, openImage, Symbolicator } from "../../src/index.js";
import { SAMPLE } from "./paths.js";

const binary = MachOBinary.open(SAMPLE);
const main = binary.symbol("_main").address;
const slot = binary.fixups.at(0).address;

test.for(
  Object.entries({
    segmentAt: [main, (address) => binary.segmentAt(address)],
    sectionAt: [main, (address) => binary.sectionAt(address)],
    symbolAt: [main, (address) => binary.symbolAt(address)],
    offsetOfAddress: [main, (address) => binary.offsetOfAddress(address)],
    read: [main, (address) => binary.read(address, 4)],
    pointerAt: [slot, (address) => binary.pointerAt(address)],
    "fixups.find": [slot, (address) => binary.fixups.find(address)],
    lookupAddress: [main, (address) => lookupAddress(binary, address)],
    symbolicate: [main, (address) => new Symbolicator(binary).symbolicate(address)[0]],
    loadAddress: [
      main,
      (loadAddress) => new Symbolicator(binary, { loadAddress }).symbolicate(2n * main - binary.headerAddress)[0],
    ],
  }),
)("%s takes a number as it takes a bigint", ([, [address, call]]) => {
  expect(call(address)).toBeDefined();
  expect(call(Number(address))).toEqual(call(address));
});

test.for([2 ** 53, -1, 0.5, NaN, "0x100000000", undefined, null])("%s is refused as an address", (value) => {
  expect(() => openImage(SAMPLE).symbolAt(value)).toThrow(
    expect.objectContaining({ name: "MachScopeError", code: "INVALID_ARGUMENT" }),
  );
});
