import type { JSX } from "preact";
import type { Answer } from "../client.js";
import { classes, Link, shown } from "../parts.js";
import { select } from "../route.js";

interface Props {
  readonly item: Answer<"listing">["items"][number];
  readonly isCurrent: boolean;
  /** Whether it belongs to the marked line of the pseudocode. */
  readonly isRelated?: boolean;
  /** How many of the address's last characters to show. */
  readonly addressLength?: number;
}

const MNEMONIC_WIDTH = 7;

export function InstructionRow({ item, isCurrent, isRelated, addressLength }: Props): JSX.Element {
  const { address, gutter, mnemonic, operands, note, comment, link } = item;
  const isLinked = link !== undefined && operands.endsWith(link);
  return (
    <div class={classes("row", isCurrent ? "current" : isRelated && "related")} onClick={() => select(address)}>
      {addressLength && <span class="dim">{`${address.slice(-addressLength)} `}</span>}
      <span class="gutter">{gutter}</span>
      <span class="mnemonic">{`${mnemonic.padEnd(MNEMONIC_WIDTH)} `}</span>
      {isLinked ? operands.slice(0, -link.length) : operands}
      {isLinked && <Link to={link}>{link}</Link>}
      {note !== undefined && <span class="dim">{"  ; "}</span>}
      {note !== undefined && (
        <Link to={link} kind={/^@?"/.test(note) ? "literal" : "note"}>
          {note}
        </Link>
      )}
      {comment !== undefined && <span class="comment">{`  // ${shown(comment)}`}</span>}
    </div>
  );
}
