// The bytes of the section that holds an address.
import type { JSX } from "preact";
import { ask, useAnswer } from "../client.js";
import { classes, hex, Notice } from "../parts.js";
import { select } from "../route.js";
import { Rows, usePages } from "../rows.js";

const ROW_BYTES = 16;
/** A browser scrolls only so many pixels. */
const MOST_BYTES = 1 << 24;
const OUTSIDE_SECTIONS = 4096;

const characterOf = (digits: string): string =>
  digits >= "20" && digits < "7f" ? String.fromCharCode(parseInt(digits, 16)) : "·";

function Bytes({ start, size, address }: { start: bigint; size: number; address: bigint }): JSX.Element {
  const { pages } = usePages(hex(start), async ({ offset, limit }) => {
    const length = Math.min(limit * ROW_BYTES, size - offset * ROW_BYTES);
    const { bytes } = await ask("bytes", { target: hex(start + BigInt(offset * ROW_BYTES)), length });
    return {
      total: bytes === "" && offset === 0 ? 0 : Math.ceil(size / ROW_BYTES),
      items: bytes.match(/.{1,32}/g) ?? [],
    };
  });
  return (
    <Rows
      pages={pages}
      current={Math.floor(Number(address - start) / ROW_BYTES)}
      empty="The file holds no bytes here. They start as zeros."
    >
      {(digits, index) => {
        const first = start + BigInt(index * ROW_BYTES);
        const bytes = digits.match(/../g) ?? [];
        const cell = (text: string, column: number): JSX.Element => (
          <span
            class={classes(first + BigInt(column) === address && "chosen", bytes[column] === "00" && "dim")}
            onClick={() => select(hex(first + BigInt(column)))}
          >
            {text}
          </span>
        );
        return (
          <div class="row">
            <span class="dim">{`${hex(first)}  `}</span>
            {bytes.map((byte, column) => [cell(byte, column), column === 7 ? "  " : " "])}
            {" ".repeat(3 * (ROW_BYTES - bytes.length) + (bytes.length < 8 ? 2 : 1))}
            {bytes.map((byte, column) => cell(characterOf(byte), column))}
          </div>
        );
      }}
    </Rows>
  );
}

export function Hex({ address }: { address: string }): JSX.Element {
  const sections = useAnswer("summary", {}).answer?.sections;
  if (!sections) return <Notice> </Notice>;
  const at = BigInt(address);
  const section = sections.find((one) => at >= BigInt(one.address) && at < BigInt(one.address) + BigInt(one.size));
  const [first, size] = section
    ? [BigInt(section.address), section.size]
    : [at - (at % BigInt(OUTSIDE_SECTIONS)), OUTSIDE_SECTIONS];
  const skipped = Number(at - first) - (Number(at - first) % MOST_BYTES);
  return <Bytes start={first + BigInt(skipped)} size={Math.min(MOST_BYTES, size - skipped)} address={at} />;
}
