// The page: a bar of views, the search beside them, and the chosen view.
import { type JSX, render } from "preact";
import { useEffect, useState } from "preact/hooks";
import { openQuestions, useAnswer } from "./client.js";
import { KeysDialog } from "./dialogs.js";
import { useKeys } from "./keys.js";
import { classes, Loaded, shown } from "./parts.js";
import { CODE_VIEWS, FILE_VIEWS, go, hrefOf, isCodeView, route } from "./route.js";
import { Search } from "./search.js";
import { Audit, Signature, Summary } from "./views/file.js";
import { Place } from "./views/place.js";
import { Size } from "./views/size.js";
import "./page.css";

const VIEWS = [...CODE_VIEWS, ...FILE_VIEWS];
const titleOf = (view: string): string => (view === "split" ? "Side by side" : view[0].toUpperCase() + view.slice(1));

function switchTheme(): void {
  const { style } = document.documentElement;
  const isDark = style.colorScheme ? style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
}

const Progress = (): JSX.Element => <div class={classes("progress", openQuestions.use() > 0 && "busy")} />;

function Page(): JSX.Element {
  const { view, target } = route.use();
  const summary = useAnswer("summary", {});
  const [showsKeys, setShowsKeys] = useState(false);
  const { path = "", facts, entryPoint, sections } = summary.answer ?? {};
  const name = shown(path.split("/").at(-1));
  const place = target ?? entryPoint ?? sections?.find(({ isCode }) => isCode)?.address;
  useEffect(() => void (document.title = `${name} · machscope`), [name]);
  useKeys({
    ...Object.fromEntries(VIEWS.map((one, index) => [index + 1, () => go(place, one)])),
    "?": () => setShowsKeys(true),
    t: switchTheme,
    Escape: () => location.hash && history.back(),
  });
  const fileViews = {
    summary: <Loaded asked={summary}>{(answer) => <Summary summary={answer} />}</Loaded>,
    signature: <Signature />,
    audit: <Audit />,
    size: <Size />,
  };
  return (
    <>
      <header>
        <h1 title={shown(path)}>
          {name} <small>{facts?.Architecture}</small>
        </h1>
        <div class="tabs">
          {VIEWS.map((one, index) => (
            <a
              href={hrefOf(place, one)}
              title={`Key: ${index + 1}`}
              class={classes(one === "summary" && "apart")}
              aria-current={one === view && "page"}
              onClick={({ currentTarget }) => currentTarget.blur()}
            >
              {titleOf(one)}
            </a>
          ))}
        </div>
        <button onClick={switchTheme} title="Light or dark (t)">
          ◐
        </button>
        <button onClick={() => setShowsKeys(true)} title="Keys (?)">
          ?
        </button>
        <Progress />
      </header>
      <Search />
      {isCodeView(view) ? place && <Place target={place} view={view} /> : <main>{fileViews[view]}</main>}
      {showsKeys && <KeysDialog onClose={() => setShowsKeys(false)} />}
    </>
  );
}

render(<Page />, document.body);
