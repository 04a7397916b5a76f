// test/fixtures/src/opener.m, stripped. Its copy with symbols says which function is which.
import { Disassembler, MachOBinary } from "../../src/index.js";
import { fixture } from "./paths.js";

export const OPENER_ARCHES = ["arm64", "x86_64"];

export function strippedOpener(arch, options) {
  const path = fixture(`opener-${arch}-stripped`);
  const named = MachOBinary.open(fixture(`opener-${arch}`));
  const disassembler = new Disassembler(MachOBinary.open(path), options);
  const addressOf = (name) => named.symbol(name).address;
  const nameOf = (address) => named.symbols.find((symbol) => symbol.address === address)?.name;
  const code = (name) => disassembler.disassembleFunction(`0x${addressOf(name).toString(16)}`);
  const notes = (name) => code(name).flatMap(({ annotation, call }) => call ?? annotation ?? []);
  return { path, disassembler, addressOf, nameOf, code, notes };
}
