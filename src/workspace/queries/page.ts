export interface Paging {
  readonly offset?: number;
  readonly limit?: number;
}

export interface Page<Item> {
  readonly total: number;
  readonly offset: number;
  readonly items: readonly Item[];
}

export const MAX_PAGE_ITEMS = 500;
const USUAL_ITEMS = 50;
/** A name from a template can be megabytes long. */
export const MAX_ITEM_TEXT = 1000;

export const bounded = (text: string): string =>
  text.length > MAX_ITEM_TEXT ? `${text.slice(0, MAX_ITEM_TEXT)}…` : text;

/** Only the items of the page are made. */
export function pageOf<Item>(
  total: number,
  { offset = 0, limit = USUAL_ITEMS }: Paging,
  itemAt: (index: number) => Item,
): Page<Item> {
  const length = Math.max(0, Math.min(limit, MAX_PAGE_ITEMS, total - offset));
  return { total, offset, items: Array.from({ length }, (_, index) => itemAt(offset + index)) };
}

export const pageIn = <Item>(all: readonly Item[], paging: Paging): Page<Item> =>
  pageOf(all.length, paging, (index) => all[index]);
