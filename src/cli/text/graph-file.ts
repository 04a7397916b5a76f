// The file that a command draws a graph in.
import { writeFileSync } from "node:fs";
import { MachScopeError } from "../../support/errors.js";
import { usageError } from "../command.js";

export const isSvg = (path: string): boolean => /\.svg$/i.test(path);

export function checkGraphPath(flag: string, path: string): void {
  if (!/\.(dot|gv|svg)$/i.test(path)) throw usageError(`${flag} takes a file name that ends in .dot or .svg.`);
}

export function saveGraph(path: string, drawing: string): void {
  try {
    writeFileSync(path, drawing);
  } catch (error) {
    throw new MachScopeError("WRITE_FAILED", `cannot write the graph (${(error as Error).message}).`);
  }
}
