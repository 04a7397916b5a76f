// Where the user is, which the address bar holds after its "#", as in "#split/0x100003f40".
import { Shared } from "./client.js";

export const CODE_VIEWS = ["split", "listing", "pseudocode", "graph", "hex"] as const;
export const FILE_VIEWS = ["summary", "signature", "audit", "size"] as const;
export type CodeView = (typeof CODE_VIEWS)[number];
export type View = CodeView | (typeof FILE_VIEWS)[number];

export interface Route {
  readonly view: View;
  /** An address or a name. A view of the whole file keeps it for the way back. */
  readonly target: string | undefined;
}

export const isCodeView = (view: string): view is CodeView => CODE_VIEWS.some((one) => one === view);

function current(): Route {
  const [, name, target] = /^#(\w+)(?:\/(.+))?$/.exec(location.hash) ?? [];
  const view = [...CODE_VIEWS, ...FILE_VIEWS].find((one) => one === name) ?? "summary";
  try {
    return { view, target: target && decodeURIComponent(target) };
  } catch {
    return { view, target };
  }
}

export const route = new Shared(current());
let lastCodeView: CodeView = "split";

function update(): void {
  const next = current();
  if (isCodeView(next.view) && next.view !== "hex") lastCodeView = next.view;
  route.set(next);
}

addEventListener("hashchange", update);
update();

export const hrefOf = (target: string | undefined, view: View = lastCodeView): string =>
  `#${view}${target === undefined ? "" : `/${encodeURIComponent(target)}`}`;

export function go(target: string | undefined, view?: View): void {
  location.hash = hrefOf(target, view);
}

/** Moves within what is shown, without a step in the history. */
export function select(target: string): void {
  history.replaceState(null, "", hrefOf(target, route.value.view));
  update();
}
