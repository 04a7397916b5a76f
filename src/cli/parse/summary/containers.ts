// What `parse` shows of a file that holds several binaries, when none is picked.
import { escapeText } from "../../../support/text.js";
import type { LibraryList } from "../../../input/locate.js";
import type { StaticLibrary } from "../../../macho/archive/static-library.js";
import { byteSize, countOf } from "../../text/format.js";
import type { Report } from "../../input.js";
import { type ImagePartContext, limited } from "../part.js";
import { archText, printTitle } from "./summary-layout.js";

type Context = Pick<ImagePartContext, "terminal" | "options">;

function staticLibrary(library: StaticLibrary, name: string, context: Context): Report {
  const { terminal } = context;
  const { arch, architectures, fileSize } = library;
  const members = library.members.map((member) => ({
    ...member,
    bitcodeTarget: library.bitcodeTarget(member)?.triple,
  }));
  return {
    json: () => Object.entries({ fileSize, members: limited(context, "members", members) }),
    text() {
      printTitle(terminal, name, `static library${arch === undefined ? "" : `, ${archText(arch, architectures)}`}`);
      terminal.heading(`Members (${members.length})`);
      for (const { id, size, bitcodeTarget } of limited(context, "members", members)) {
        const remark = bitcodeTarget === undefined ? "" : `  (LLVM bitcode for ${bitcodeTarget || "no target"})`;
        terminal.line(`  ${byteSize(size).padStart(10)}  ${escapeText(id)}${terminal.style.dim(escapeText(remark))}`);
      }
      if (members.every(({ bitcodeTarget }) => bitcodeTarget !== undefined)) return;
      terminal.line(terminal.style.dim("\nPick one with --member. A flag such as --symbols shows that part of each."));
    },
  };
}

function libraryList({ format, libraries }: LibraryList, name: string, context: Context): Report {
  const { terminal } = context;
  return {
    json: () => [["libraries", limited(context, "libraries", libraries)]],
    text() {
      const kind = format === "xcframework" ? "XCFramework" : format;
      printTitle(terminal, name, `${kind} with ${countOf(libraries.length, "library", "libraries")}`);
      const rows = Array.from(limited(context, "libraries", libraries), (library) => {
        const platform = [library.platform ?? [], library.variant ?? []].flat().join(" ");
        return [library.name, platform, library.architectures?.join(" ") ?? ""].map(escapeText);
      });
      terminal.columns(rows);
      terminal.line(terminal.style.dim("\nPick one with --library."));
    },
  };
}

export function describe(container: StaticLibrary | LibraryList, name: string, context: Context): Report {
  return container.format === "archive"
    ? staticLibrary(container, name, context)
    : libraryList(container, name, context);
}
