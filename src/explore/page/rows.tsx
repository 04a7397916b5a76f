// A list of any length, of which only the rows in sight are fetched and drawn.
import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { labelChanges } from "./client.js";
import { Notice, shown } from "./parts.js";

export const ROW_HEIGHT = 20;
const PAGE_SIZE = 200;
const SPARE_ROWS = 10;

export interface Pages<Item> {
  /** Which list it is. */
  readonly id: string;
  readonly total: number | undefined;
  readonly error: string | undefined;
  /** Undefined until its page has come. */
  at(index: number): Item | undefined;
  /** The same, once it has. */
  get(index: number): Promise<Item | undefined>;
}

type Fetch<Item> = (paging: { offset: number; limit: number }) => Promise<{ total: number; items: readonly Item[] }>;

function pagesOf<Item>(id: string, fetch: Fetch<Item>, onChange: () => void): Pages<Item> {
  const [asked, loaded] = [new Map<number, Promise<void>>(), new Map<number, readonly Item[]>()];
  const load = (page: number): Promise<void> => {
    const request =
      asked.get(page) ??
      fetch({ offset: page * PAGE_SIZE, limit: PAGE_SIZE })
        .then(({ total, items }) => void ((pages.total = total), loaded.set(page, items)))
        .catch(({ message }: Error) => void (pages.error = message))
        .finally(onChange);
    asked.set(page, request);
    return request;
  };
  const pages = {
    id,
    total: undefined as number | undefined,
    error: undefined as string | undefined,
    at(index: number) {
      const page = Math.floor(index / PAGE_SIZE);
      void load(page);
      return loaded.get(page)?.[index % PAGE_SIZE];
    },
    get: (index: number) => load(Math.floor(index / PAGE_SIZE)).then(() => pages.at(index)),
  };
  void load(0);
  return pages;
}

/** The last list stays until the next has begun to come, so that nothing flickers. `latest` is the next even then. */
export function usePages<Item>(id: string, fetch: Fetch<Item>): { pages: Pages<Item>; latest: Pages<Item> } {
  const [, setChanges] = useState(0);
  const latest = useMemo(() => pagesOf(id, fetch, () => setChanges((count) => count + 1)), [id, labelChanges.use()]);
  const ready = useRef(latest);
  if ((latest.total ?? latest.error) !== undefined) ready.current = latest;
  return { pages: ready.current, latest };
}

interface RowsProps<Item> {
  readonly pages: Pages<Item>;
  /** The row to keep in sight. */
  readonly current?: number;
  readonly empty?: string;
  readonly height?: number;
  children(item: Item, index: number): JSX.Element;
}

export function Rows<Item>({ pages, current, empty, height = ROW_HEIGHT, children }: RowsProps<Item>): JSX.Element {
  const box = useRef<HTMLDivElement>(null);
  const [[top, boxHeight], setSight] = useState([0, innerHeight]);
  const measure = (): void => void (box.current && setSight([box.current.scrollTop, box.current.clientHeight]));
  useEffect(() => {
    const observer = new ResizeObserver(measure);
    observer.observe(box.current as Element);
    return () => observer.disconnect();
  }, []);
  useLayoutEffect(() => box.current?.scrollTo(0, 0), [pages.id]);
  useLayoutEffect(() => {
    const element = box.current as HTMLDivElement;
    const above = (current ?? 0) * height - element.scrollTop;
    const below = above + 2 * height - element.clientHeight;
    const isFar = above < -2 * height || below > 2 * height;
    if (current !== undefined && current >= 0)
      element.scrollTop += isFar ? above - element.clientHeight / 3 : Math.min(above, Math.max(0, below));
    measure();
  }, [pages.id, pages.total, current]);

  const { total = 0, error } = pages;
  const first = Math.max(0, Math.floor(top / height) - SPARE_ROWS);
  const length = Math.max(0, Math.min(total - first, Math.ceil(boxHeight / height) + 2 * SPARE_ROWS));
  return (
    <div class="rows" ref={box} onScroll={measure}>
      {error !== undefined ? <Notice>{shown(error)}</Notice> : pages.total === 0 && <Notice>{empty}</Notice>}
      <div style={{ height: `${total * height}px`, paddingTop: `${first * height}px` }}>
        {Array.from({ length }, (_, row) => {
          const item = pages.at(first + row);
          return item === undefined ? <div style={{ height: `${height}px` }} /> : children(item, first + row);
        })}
      </div>
    </div>
  );
}
