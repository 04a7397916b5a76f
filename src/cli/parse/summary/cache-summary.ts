// What `parse` shows of a shared cache, when no image is picked.
import { basename } from "node:path";
import type { SharedCache } from "../../../macho/cache/shared-cache.js";
import { escapeText, hex } from "../../../support/text.js";
import type { Report } from "../../input.js";
import { byteSize, countOf } from "../../text/format.js";
import { type ImagePartContext, limited } from "../part.js";
import { printFacts, printTitle } from "./summary-layout.js";

export function cacheSummary(cache: SharedCache, context: Pick<ImagePartContext, "terminal" | "options">): Report {
  const { terminal } = context;
  const { style } = terminal;
  const { uuid, platform, osVersion, baseAddress, mappings, subCaches, images } = cache;
  const shown = limited(context, "images", images);
  return {
    hasTitle: true,
    json: () => Object.entries({ uuid, platform, osVersion, baseAddress, mappings, subCaches, images: shown }),
    text() {
      printTitle(terminal, cache.path, `dyld shared cache, ${cache.arch}, with ${countOf(images.length, "image")}`);
      const system = typeof platform === "number" ? `platform ${platform}` : platform;
      printFacts(terminal, { Platform: [system ?? [], osVersion ?? []].flat().join(" "), UUID: uuid });
      terminal.heading("Mappings");
      const fileOf = (name: string): string => (subCaches.length > 0 ? escapeText(name) : "");
      terminal.columns(
        mappings.map(({ address, protection, size, slideVersion, file }) => {
          const slide = slideVersion === undefined ? "" : style.dim(`slide info v${slideVersion}`);
          const cells = [style.address(hex(address)), protection, byteSize(size).padStart(10), fileOf(file), slide];
          return cells.filter(Boolean);
        }),
      );
      if (subCaches.length > 0) terminal.heading(`Sub-caches (${subCaches.length})`);
      terminal.columns(
        subCaches.map(({ path, uuid, size }) => {
          const state = size === undefined ? style.warning("not usable") : byteSize(size).padStart(10);
          return [escapeText(basename(path)), uuid, state];
        }),
      );
      terminal.heading(`Images (${images.length})`);
      for (const { address, path } of shown) terminal.line(`  ${style.address(hex(address))}  ${escapeText(path)}`);
      terminal.line(style.dim("\nPick one with --library."));
    },
  };
}
