// The search box, and what it finds.
import type { JSX } from "preact";
import { useRef, useState } from "preact/hooks";
import { type Answer, ask } from "./client.js";
import { useKeys } from "./keys.js";
import { classes, shown } from "./parts.js";
import { go, hrefOf } from "./route.js";
import { Rows, usePages } from "./rows.js";

type Found = Answer<"search">["items"][number];

const KINDS = {
  all: "All",
  function: "Functions",
  type: "Types",
  string: "Strings",
  import: "Imports",
  label: "Labels",
};
const MARKS = { function: "ƒ", type: "T", string: "”", import: "↓", label: "✎" };
const RESULT_HEIGHT = 24;

/** An import that has no stub has no address either. */
const targetOf = ({ address, name }: Found): string => address ?? name;

export function Search(): JSX.Element {
  const input = useRef<HTMLInputElement>(null);
  const [text, setText] = useState("");
  const [chosenKind, setKind] = useState("all");
  const [chosen, choose] = useState(0);
  // Listing everything would read every table, so an empty box shows the functions.
  const kind = chosenKind !== "all" ? chosenKind : text.trim() === "" ? "function" : undefined;
  const { pages, latest } = usePages(`${kind} ${text}`, (paging) => ask("search", { text, kind, ...paging }));
  useKeys({ "/": () => (input.current?.focus(), input.current?.select()) });

  async function onKeyDown({ key }: KeyboardEvent): Promise<void> {
    if (key === "ArrowDown") choose(Math.min(chosen + 1, (pages.total ?? 1) - 1));
    if (key === "ArrowUp") choose(Math.max(chosen - 1, 0));
    if (key !== "Enter" && key !== "Escape") return;
    input.current?.blur();
    if (key === "Escape") return;
    if (/^0x[\da-f]+$/i.test(text.trim())) return go(text.trim());
    const found = await latest.get(chosen);
    if (found) go(targetOf(found));
  }

  return (
    <nav class="search" aria-label="Search">
      <input
        ref={input}
        placeholder="Search, or type 0xADDRESS   /"
        aria-label="Search"
        spellcheck={false}
        value={text}
        onInput={({ currentTarget }) => (setText(currentTarget.value), choose(0))}
        onKeyDown={(event) => void onKeyDown(event)}
      />
      <div class="chips">
        {Object.entries(KINDS).map(([one, title]) => (
          <button aria-pressed={one === chosenKind} onClick={() => (setKind(one), choose(0), input.current?.focus())}>
            {title}
          </button>
        ))}
      </div>
      <Rows pages={pages} current={chosen} height={RESULT_HEIGHT} empty="Nothing has that name.">
        {(found, index) => (
          <a
            class={classes("result", index === chosen && "current")}
            href={hrefOf(targetOf(found))}
            tabIndex={-1}
            title={shown([found.name, found.detail].filter(Boolean).join("  —  "))}
            onClick={({ currentTarget }) => (choose(index), currentTarget.blur())}
          >
            <i class={found.kind}>{MARKS[found.kind]}</i>
            {shown(found.name)} <small>{shown(found.detail)}</small>
          </a>
        )}
      </Rows>
      <footer>
        {pages.total === undefined ? "Reading…" : `${pages.total.toLocaleString()} ${text ? "found" : "in all"}`}
      </footer>
    </nav>
  );
}
