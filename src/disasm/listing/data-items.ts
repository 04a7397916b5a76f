import { dataItem, type Instruction } from "../instruction.js";
import type { CodeWindow, DataKind, Span } from "../analysis/spans.js";

const UNITS: Readonly<Partial<Record<DataKind, number>>> = { jumpTable8: 1, jumpTable16: 2 };

/** The lines for a span that is no code. `base` is the address that offsets count from. */
export function* dataItems(
  window: CodeWindow,
  { start, end, dataKind = "data" }: Span,
  base: bigint,
): Generator<Instruction> {
  if (dataKind === "encrypted") {
    const size = end - start;
    const operands = [{ kind: "immediate", text: String(size), value: BigInt(size) }] as const;
    yield {
      ...dataItem(base + BigInt(start), 0, 1, "data"),
      size,
      mnemonic: ".skip",
      operands,
      annotation: "encrypted",
    };
    return;
  }
  const unit = UNITS[dataKind] ?? 4;
  const annotation = /jumpTable/i.test(String(dataKind)) ? "jump table" : "data";
  for (let offset = start; offset < end;) {
    const size = end - offset >= unit ? unit : 1;
    yield {
      ...dataItem(base + BigInt(offset), window.bytes.readUIntLE(offset - window.start, size), size, "data"),
      annotation,
    };
    offset += size;
  }
}
