import { floorIndex } from "../../binary/image/address-index.js";
import type { DataInCode } from "../../binary/image/image.js";
import type { FunctionMap } from "./functions.js";

export type DataKind = DataInCode["kind"] | "encrypted";

/** A stretch that is all code or all data, and that no function starts within. Offsets count from the base address. */
export interface Span {
  readonly start: number;
  readonly end: number;
  /** The last function that starts at or before it, or -1. */
  readonly functionIndex: number;
  readonly startsFunction: boolean;
  /** Undefined for code. */
  readonly dataKind: DataKind | undefined;
}

/** The bytes of a range and of the functions that it cuts. */
export interface CodeWindow {
  readonly start: number;
  readonly bytes: Buffer;
  /** True when the bytes came from a process. */
  readonly isLive: boolean;
}

export interface DataRange {
  readonly start: number;
  readonly end: number;
  readonly kind: DataKind;
}

/** What the file itself marks as no code, in order. */
export function markedData(functions: FunctionMap): DataRange[] {
  const { image } = functions;
  const encrypted = image.encryptedRanges.map(({ address, size }) => ({ address, size, kind: "encrypted" as const }));
  return [...encrypted, ...(image.warningLog.attempt(() => image.dataInCode) ?? [])]
    .map(({ address, size, kind }) => ({
      start: functions.offsetOf(address),
      end: functions.offsetOf(address) + size,
      kind,
    }))
    .sort((a, b) => a.start - b.start);
}

/** Deals with functions from `first` on that end by `limit`, and gives the index of the first that it left. */
export type Shortcut = (first: number, limit: number) => number;

export function* spansOf(
  { starts }: FunctionMap,
  data: readonly DataRange[],
  start: number,
  end: number,
  shortcut?: Shortcut,
): Generator<Span> {
  let functionIndex = floorIndex(starts, start);
  let dataIndex = 0;
  for (let position = start; position < end;) {
    while (starts[functionIndex + 1] <= position) functionIndex++;
    while (dataIndex < data.length && data[dataIndex].end <= position) dataIndex++;
    const next = dataIndex < data.length ? data[dataIndex] : undefined;
    const dataKind = next !== undefined && next.start <= position ? next.kind : undefined;
    if (shortcut && position > start && dataKind === undefined && starts[functionIndex] === position) {
      const limit = Math.min(end, next?.start ?? end);
      functionIndex = shortcut(functionIndex, limit);
      position = starts[functionIndex];
      if (position === limit) continue;
    }
    const isWhole = dataKind === "encrypted";
    const nextFunction = functionIndex + 1 < starts.length && !isWhole ? starts[functionIndex + 1] : end;
    const stop = Math.min(end, nextFunction, next ? (dataKind === undefined ? next.start : next.end) : end);
    const startsFunction = functionIndex >= 0 && starts[functionIndex] === position && !isWhole;
    yield { start: position, end: stop, functionIndex, startsFunction, dataKind };
    position = stop;
  }
}

/** `span`, cut where it meets `data`, which is in order. */
export function carve(span: Span, data: readonly DataRange[]): Span[] {
  const parts: Span[] = [];
  let position = span.start;
  const add = (end: number, dataKind: DataKind | undefined): void => {
    if (Math.min(end, span.end) <= position) return;
    const { functionIndex, startsFunction } = span;
    parts.push({
      start: position,
      end: Math.min(end, span.end),
      functionIndex,
      startsFunction: startsFunction && position === span.start,
      dataKind,
    });
    position = Math.min(end, span.end);
  };
  for (const { start, end, kind } of data) {
    add(start, undefined);
    add(end, kind);
  }
  add(span.end, undefined);
  return parts;
}
