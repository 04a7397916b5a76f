// The edits of install_name_tool and vtool. Each looks at the file as it was read, so two names can be swapped.
import type { Address } from "../../support/address.js";
import { asBuffer, hex, quote } from "../../support/text.js";
import { buildVersions } from "../file/build-version.js";
import type { Platform } from "../file/commands/fields.js";
import type { LoadCommand } from "../file/commands/load-commands.js";
import type { EditableCommand, EditableCommandOf } from "./commands.js";
import { invalid, refused } from "../../support/refusal.js";
import type { EditableSlice } from "./slice.js";

export type Edit =
  | { readonly kind: "id"; readonly name: string }
  | { readonly kind: "changeDylib" | "changeRpath"; readonly from: string; readonly to: string }
  | { readonly kind: "addRpath" | "deleteRpath"; readonly path: string }
  | { readonly kind: "addDylib"; readonly name: string; readonly isWeak?: boolean }
  | { readonly kind: "buildVersion"; readonly platform: Platform; readonly minOS: string; readonly sdk: string }
  | { readonly kind: "patch"; readonly address: Address; readonly bytes: Uint8Array };

/** Makes a change, and describes it. */
type Change = () => string;
/** Why an edit has nothing to do in a slice. That is an error only if it is so in every slice. */
export interface Mismatch {
  readonly reason: string;
}

/** What ld writes in a command that loads a library. */
const DYLIB_TIMESTAMP = 2;
const MOST_NAMES_LISTED = 12;

type Dylib = EditableCommandOf<"LC_LOAD_DYLIB">;
const dylibsOf = ({ commands }: EditableSlice): Dylib[] =>
  commands.filter((command): command is Dylib => "compatibilityVersion" in command && command.type !== "LC_ID_DYLIB");
const namesOf = (slice: EditableSlice): Record<"library" | "rpath", string[]> => ({
  library: dylibsOf(slice).map(({ name }) => name),
  rpath: slice.commandsOf("LC_RPATH").map(({ path }) => path),
});

function absent(slice: EditableSlice, what: "library" | "rpath", name: string): Mismatch {
  const names = namesOf(slice)[what];
  const listed = names.slice(0, MOST_NAMES_LISTED).join(", ") + (names.length > MOST_NAMES_LISTED ? ", …" : "");
  return { reason: `has no ${what} ${quote(name)}. It has ${listed ? `these: ${listed}` : "none"}.` };
}

function checkPaths(edit: Edit): void {
  const texts = Object.values(edit).filter((value) => typeof value === "string");
  if (texts.some((text) => text === "" || text.includes("\0"))) throw invalid("a name cannot be empty or hold a NUL.");
}

function setBuildVersion(slice: EditableSlice, { platform, minOS, sdk }: Edit & { kind: "buildVersion" }): string {
  const present = slice.commands.filter((command) => "minOS" in command);
  const platformOf = (command: EditableCommand): Platform => buildVersions([command as LoadCommand], false)[0].platform;
  // A library for both macOS and Mac Catalyst keeps its other platform.
  const same = present.filter((command) => platformOf(command) === platform);
  const [first, ...rest] = same.length > 0 ? same : present;
  const tools = first && "tools" in first ? first.tools : [];
  const command: EditableCommand = { type: "LC_BUILD_VERSION", platform, minOS, sdk, tools };
  slice.addCommand(command);
  if (first) slice.commands[slice.commands.indexOf(first)] = slice.commands.pop()!;
  for (const other of rest) slice.removeCommand(other);
  return `build version: ${platform} ${minOS}, SDK ${sdk}`;
}

function planEdit(slice: EditableSlice, edit: Edit, claimed: Set<EditableCommand>): Change | Mismatch {
  const claim = <T extends EditableCommand>(commands: T[], name: string): T => {
    const free = commands.find((command) => !claimed.has(command));
    if (!free) throw invalid(`two edits name ${name}.`);
    claimed.add(free);
    return free;
  };
  switch (edit.kind) {
    case "id": {
      const ids = slice.commandsOf("LC_ID_DYLIB");
      if (ids.length === 0) return { reason: `has no install name to change: it is of type ${slice.header.fileType}.` };
      const command = claim(ids, "the install name");
      return () => `install name: ${command.name} -> ${(command.name = edit.name)}`;
    }
    case "changeDylib": {
      const found = dylibsOf(slice).filter(({ name }) => name === edit.from);
      if (found.length === 0) return absent(slice, "library", edit.from);
      const commands = found.map(() => claim(found, quote(edit.from)));
      return () => {
        for (const command of commands) command.name = edit.to;
        return `library: ${edit.from} -> ${edit.to}`;
      };
    }
    case "changeRpath":
    case "deleteRpath": {
      const wanted = "from" in edit ? edit.from : edit.path;
      const found = slice.commandsOf("LC_RPATH").filter(({ path }) => path === wanted);
      if (found.length === 0) return absent(slice, "rpath", wanted);
      const command = claim(found, quote(wanted)); // one at a time, which is how a duplicate is mended
      if ("to" in edit) return () => `rpath: ${wanted} -> ${(command.path = edit.to)}`;
      return () => {
        slice.removeCommand(command);
        return `deleted rpath: ${wanted}`;
      };
    }
    case "addRpath": {
      const isKept = (command: EditableCommandOf<"LC_RPATH">): boolean =>
        command.path === edit.path && !claimed.has(command);
      if (slice.commandsOf("LC_RPATH").some(isKept)) return { reason: `already has the rpath ${quote(edit.path)}.` };
      return () => {
        slice.addCommand({ type: "LC_RPATH", path: edit.path });
        return `added rpath: ${edit.path}`;
      };
    }
    case "addDylib": {
      const { name, isWeak } = edit;
      if (dylibsOf(slice).some((command) => command.name === name && !claimed.has(command))) {
        return { reason: `already loads ${quote(name)}.` };
      }
      return () => {
        const fields = { name, timestamp: DYLIB_TIMESTAMP, currentVersion: "0", compatibilityVersion: "0" };
        slice.addCommand({ type: isWeak ? "LC_LOAD_WEAK_DYLIB" : "LC_LOAD_DYLIB", ...fields });
        return `added ${isWeak ? "weak " : ""}library: ${name}`;
      };
    }
    case "buildVersion":
      return () => setBuildVersion(slice, edit);
    case "patch":
      return () => {
        const [before, after] = [slice.patch(edit.address, edit.bytes), edit.bytes].map(asBuffer);
        return `patched ${hex(edit.address)}: ${before.toString("hex")} -> ${after.toString("hex")}`;
      };
    default:
      throw invalid(`${quote(String((edit as Edit).kind))} is not a kind of edit.`);
  }
}

/** For each edit, what it did or why it did nothing. */
export function applyEdits(slice: EditableSlice, edits: readonly Edit[]): (string | Mismatch)[] {
  edits.forEach(checkPaths);
  const before = namesOf(slice);
  const claimed = new Set<EditableCommand>();
  // Additions are planned last, so that a name which another edit frees can be added again.
  const isAddition = ({ kind }: Edit): boolean => kind === "addRpath" || kind === "addDylib";
  const planned = edits.map((edit) => (isAddition(edit) ? undefined : planEdit(slice, edit, claimed)));
  const changes = edits.map((edit, index) => planned[index] ?? planEdit(slice, edit, claimed));
  const outcomes = changes.map((change) => (typeof change === "function" ? change() : change));
  const after = namesOf(slice);
  for (const what of ["library", "rpath"] as const) {
    const count = (names: string[], name: string): number => names.filter((other) => other === name).length;
    const twice = after[what].find((name) => count(after[what], name) > Math.max(1, count(before[what], name)));
    if (twice !== undefined) throw refused(`would have the ${what} ${quote(twice)} twice, which dyld rejects.`);
  }
  return outcomes;
}
