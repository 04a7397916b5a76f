import { machOLayout } from "../file/header.js";
import { isUniversal } from "../file/universal.js";

export const ARCHIVE_MAGIC = "!<arch>\n";
/** This many bytes tell the formats apart. */
export const MAGIC_SIZE = 8;

/** The files that a linker takes, which may lie in one another as slices and members. */
export type ObjectFormat = "mach-o" | "universal" | "elf" | "archive";

export function objectFormatOf(head: Buffer): ObjectFormat | undefined {
  if (machOLayout(head)) return "mach-o";
  if (isUniversal(head)) return "universal";
  const text = head.toString("latin1", 0, MAGIC_SIZE);
  if (text.startsWith("\x7fELF")) return "elf";
  return text === ARCHIVE_MAGIC ? "archive" : undefined;
}
