// One function as a listing, as pseudocode or as a graph. All three mark the instruction that the address bar names.
import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { type Answer, ask } from "../client.js";
import { useKeys } from "../keys.js";
import { classes, Link, shown } from "../parts.js";
import { type CodeView, go, select } from "../route.js";
import { type Pages, Rows, usePages } from "../rows.js";
import { Graph } from "./graph.js";
import { InstructionRow } from "./instruction.js";

type Line = Answer<"pseudocode">["items"][number];

interface Props {
  /** The function's address. */
  readonly holder: string;
  readonly address: string;
  readonly row: number;
  readonly view: CodeView;
  readonly variable: string | undefined;
  readonly onVariable: (name?: string) => void;
}

/** Beside the pseudocode, there is little room. */
const SHORT_ADDRESS = 4;
const TOKENS = /(\/\/.*|@?"(?:[^"\\]|\\.)*"|[\w$]+)/;
const KEYWORD =
  /^(if|else|while|do|for|switch|case|default|break|continue|goto|return|throws?|try|self|super|nil|NULL|YES|NO)$/;

function kindOf(token: string): string | undefined {
  if (token.startsWith("//")) return "dim";
  return /^@?"/.test(token) ? "literal" : /^\d/.test(token) ? "number" : KEYWORD.test(token) ? "keyword" : undefined;
}

/** The line that has the instruction, or else the next instruction that some line has. */
async function lineOf(lines: Pages<Line>, address: string): Promise<readonly [index: number, line?: Line]> {
  let best: readonly [number, Line?] = [-1];
  let least: bigint | undefined;
  for (let index = 0, line; least !== 0n && (line = await lines.get(index)); index++) {
    for (const other of line.addresses) {
      const distance = BigInt(other) - BigInt(address);
      if (distance >= 0n && (least === undefined || distance < least)) [best, least] = [[index, line], distance];
    }
  }
  return best;
}

function Pseudocode({
  holder,
  address,
  variable,
  onVariable,
  onLine,
}: Props & { onLine: (line?: Line) => void }): JSX.Element {
  const { pages } = usePages(holder, (paging) => ask("pseudocode", { target: holder, ...paging }));
  const [current, setCurrent] = useState(-1);
  useEffect(() => {
    let isWanted = true;
    void lineOf(pages, address).then(([index, line]) => isWanted && (setCurrent(index), onLine(line)));
    return () => ((isWanted = false), onLine());
  }, [pages, address]);

  const token = ({ links, variables }: Line, text: string): JSX.Element => {
    const link = links?.find((one) => one.text === text)?.address;
    if (link !== undefined || !variables?.includes(text) || kindOf(text))
      return (
        <Link to={link} kind={kindOf(text)}>
          {shown(text)}
        </Link>
      );
    return (
      <span class={classes("variable", text === variable && "chosen")} data-variable={text}>
        {text}
      </span>
    );
  };
  const onClick = ({ addresses }: Line, { target }: MouseEvent): void => {
    onVariable((target as HTMLElement).dataset.variable);
    if (addresses.length > 0) select(addresses[addresses.length - 1]);
  };
  return (
    <section class="pseudocode" aria-label="Pseudocode">
      <Rows pages={pages} current={current}>
        {(line, index) => (
          <div class={classes("row", index === current && "current")} onClick={(event) => onClick(line, event)}>
            {line.text.split(TOKENS).map((text) => token(line, text))}
          </div>
        )}
      </Rows>
    </section>
  );
}

export function Code(props: Props): JSX.Element {
  const { holder, address, row, view, onVariable } = props;
  const { pages, latest } = usePages(holder, (paging) => ask("listing", { target: holder, ...paging }));
  const [line, setLine] = useState<Line>();
  const move = (rows: number) => async (): Promise<void> => {
    const next = await latest.get(Math.max(0, Math.min(row + rows, (latest.total ?? 1) - 1)));
    if (next) select(next.address);
  };
  const follow = async (): Promise<void> => {
    const link = (await latest.get(row))?.link;
    if (link !== undefined) go(link);
  };
  useKeys({
    ArrowDown: move(1),
    j: move(1),
    ArrowUp: move(-1),
    k: move(-1),
    PageDown: move(30),
    PageUp: move(-30),
    Enter: follow,
  });
  if (view === "graph") return <Graph holder={holder} address={address} />;
  return (
    <div class="panes">
      {view !== "pseudocode" && (
        <section class="listing" aria-label="Listing" onClick={() => onVariable()}>
          <Rows pages={pages} current={pages.id === holder ? row : undefined}>
            {(item, index) => (
              <InstructionRow
                item={item}
                isCurrent={index === row}
                isRelated={line?.addresses.includes(item.address)}
                addressLength={view === "split" ? SHORT_ADDRESS : Infinity}
              />
            )}
          </Rows>
        </section>
      )}
      {view !== "listing" && <Pseudocode {...props} onLine={setLine} />}
    </div>
  );
}
