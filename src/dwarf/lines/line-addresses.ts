// From a file and a line to the places where a debugger should stop.
import { posix } from "node:path";
import { floorIndex } from "../../binary/image/address-index.js";
import { ENDS_PROLOGUE, IS_STATEMENT } from "./line-program.js";
import type { Scope, UnitCode } from "../unit-code.js";

interface Place {
  readonly file: string;
  readonly line: number;
}

const normalized = (path: string): string => posix.normalize(path.replaceAll("\\", "/"));

/** Tells whether a path is `file`, or ends in it at a slash. */
export function fileMatcher(file: string): (path: string) => boolean {
  const wanted = normalized(file);
  return (path) => {
    const whole = normalized(path);
    // A build may record relative paths, and then it is the user's path that is the longer.
    return whole === wanted || whole.endsWith(`/${wanted}`) || (wanted.startsWith("/") && wanted.endsWith(`/${whole}`));
  };
}

/** Keeps, for each file, the places on its lowest line. */
export function onNearestLine<T extends Place>(places: readonly T[]): T[] {
  const nearest = new Map<string, number>();
  for (const { file, line } of places) {
    const key = normalized(file);
    nearest.set(key, Math.min(line, nearest.get(key) ?? line));
  }
  return places.filter(({ file, line }) => line === nearest.get(normalized(file)));
}

/** The stops in one unit for `line`, or for the next line that has code there. */
export function stopsInUnit(code: UnitCode, wantedFile: string, wantedLine: number): (Place & { offset: number })[] {
  const { header } = code;
  const isWanted = fileMatcher(wantedFile);
  const paths = new Map<number | undefined, string>();
  for (let index = 0; header && index < header.fileCount; index++) {
    const path = header.path(index);
    if (path !== undefined && isWanted(path)) paths.set(index, path);
  }
  if (paths.size === 0) return [];

  const candidates: (Place & { offset: number; scope?: Scope })[] = [];
  const consider = (index: number | undefined, line: number, offset: number, scope?: Scope): void => {
    const file = paths.get(index);
    if (file !== undefined && line > 0 && line >= wantedLine) candidates.push({ file, line, offset, scope });
  };
  for (const { offsets, files, lines, flags, start, end } of code.sequences.spans) {
    offsets.forEach((offset, row) => {
      if (flags[row] & IS_STATEMENT && offset >= start && offset < end) consider(files[row], lines[row], offset);
    });
  }
  // A line that is only an inlined call may have no row of its own.
  for (const outer of new Set(code.functions.spans.map(({ scope }) => scope))) {
    for (const { scope, start } of code.inlinedCalls(outer).spans) {
      consider(scope.callFile, scope.callLine ?? 0, start, scope.caller);
    }
  }

  const firstByScope = new Map<unknown, Place & { offset: number }>();
  for (const { file, line, offset, scope } of onNearestLine(candidates).sort((a, b) => a.offset - b.offset)) {
    const outer = code.functions.at(offset);
    const key = scope ?? (outer ? code.scopeAt(offset, outer.scope) : code.sequences.at(offset));
    if (firstByScope.has(key)) continue;
    firstByScope.set(key, { file, line, offset: offset === outer?.start ? afterPrologue(code, outer) : offset });
  }
  return [...firstByScope.values()];
}

function afterPrologue(code: UnitCode, { start, end }: { start: number; end: number }): number {
  const { offsets = [], flags = [] } = code.sequences.at(start) ?? {};
  for (let row = floorIndex(offsets, start - 1) + 1; offsets[row] < end; row++) {
    if (flags[row] & ENDS_PROLOGUE) return offsets[row];
  }
  return start;
}
