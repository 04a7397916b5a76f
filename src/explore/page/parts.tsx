// Small pieces that several views use.
import type { ComponentChildren, JSX } from "preact";
import type { Asked } from "./client.js";
import { hrefOf } from "./route.js";

/** Controls, and the invisible marks that reorder a line. */
// eslint-disable-next-line no-control-regex
const UNSAFE = /[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g;
const SHORT_ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

export const shown = (text = ""): string =>
  text.replace(UNSAFE, (mark) => SHORT_ESCAPES[mark] ?? `\\u${mark.charCodeAt(0).toString(16).padStart(4, "0")}`);

export const hex = (address: bigint): string => `0x${address.toString(16)}`;
export const classes = (...names: (string | false | undefined)[]): string => names.filter(Boolean).join(" ");

export function byteSize(size: number): string {
  const power = size < 1024 ? 0 : Math.floor(Math.log2(size) / 10);
  return power === 0 ? `${size} B` : `${(size / 1024 ** power).toFixed(1)} ${" KMGT"[power]}iB`;
}

/** Plain text where it leads nowhere. */
export function Link({ to, kind, children }: { to?: string; kind?: string; children: ComponentChildren }): JSX.Element {
  if (to === undefined) return <span class={kind}>{children}</span>;
  return (
    <a class={kind} href={hrefOf(to)} tabIndex={-1} onClick={(event) => event.stopPropagation()}>
      {children}
    </a>
  );
}

export const Notice = ({ children }: { children: ComponentChildren }): JSX.Element => <p class="notice">{children}</p>;

export function Loaded<Value>(props: {
  asked: Asked<Value>;
  waiting?: string;
  children: (answer: Value) => JSX.Element;
}): JSX.Element {
  const { answer, error } = props.asked;
  if (answer !== undefined) return props.children(answer);
  return <Notice>{error === undefined ? props.waiting : shown(error)}</Notice>;
}

export function Facts({ facts }: { facts: Record<string, string | undefined> }): JSX.Element {
  const known = Object.entries(facts).filter(([, value]) => value);
  return (
    <dl>
      {known.map(([title, value]) => (
        <>
          <dt>{title}</dt>
          <dd>{shown(value)}</dd>
        </>
      ))}
    </dl>
  );
}
