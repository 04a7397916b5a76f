// Debug servers and processes that never come to an end.
import { product } from "../../fuzz/product.js";
import { remoteSeeds, remoteSession } from "../../fuzz/remote.js";
import { pack } from "../support/builders/raw-macho.js";
import { probe } from "./probe.js";
import { MiB, times } from "./sizes.js";

/** A session in which these answers replace the usual ones. It fails as TARGET_GONE if it asks more than `most` times. */
function session(answers, most = 10_000, dialect = "gdb") {
  const lines = Object.entries(answers).map((answer) => answer.join(" "));
  return remoteSession(Buffer.from([...lines, remoteSeeds()[dialect]].join("\n"), "latin1"), dialect, most);
}

const ARM64_REGISTERS = [...times(29, (index) => `x${index}`), "fp", "lr", "sp", "pc", "cpsr"];

/** Each 16 bytes of its memory are a frame record that points to the next. */
const endlessStack = () =>
  product.Debugger.over({
    backend: "frozen",
    cpu: "arm64",
    threads: async () => [{ id: 1 }],
    images: async () => ({ images: [] }),
    readRegisters: async () => Object.fromEntries(ARM64_REGISTERS.map((name) => [name, 0x10000n])),
    async readMemory(address, length) {
      const start = address & ~15n;
      const records = times((length >> 4) + 2, (index) => pack([start + BigInt(index * 16 + 16), 0x1000n]));
      return Buffer.concat(records)
        .subarray(Number(address - start))
        .subarray(0, length);
    },
  });

export const DEBUGGER = {
  packet: probe(/more than 33554432 bytes/, () => session({ qSupported: `$${"0".repeat(32 * MiB + 1)}` }, 100, "wire")),
  "packet that expands": probe(/more than 33554432 bytes|garbl/, () => session({ "?": "0*~".repeat(400_000) })),
  "garbled packets": probe(/keeps garbling/, () => session({ qSupported: "$a#00".repeat(10) }, 100, "wire")),
  "parts of a thread list": probe(/^TARGET_ERROR/, () => session({ qsThreadInfo: "m8" })),
  threads: probe(/^TARGET_ERROR/, () => session({ qfThreadInfo: `m${times(70_000, (id) => (id + 1).toString(16))}` })),
  "parts of an object": probe(/^TARGET_ERROR/, () => session({ "qXfer:features:read:a.xml": "m<" })),
  frames: probe(/^10000$/, async () => (await (await endlessStack()).backtrace()).length),
  "memory read": probe(/^INVALID_ARGUMENT/, async () => (await endlessStack()).readMemory(0n, 256 * MiB + 1)),
  instructions: probe(/^INVALID_ARGUMENT/, async () => (await endlessStack()).disassemble(0n, 100_001)),
};
