// What `parse` shows of a shared cache, when no image is picked.
import { basename } from "node:path";
import type { SharedCache } from "../../../macho/cache/shared-cache.js";
import { jsonLine, JsonLines } from "../../../support/formats/json.js";
import { escapeText, hex } from "../../../support/text.js";
import type { Report } from "../../input.js";
import { byteSize, countOf } from "../../text/format.js";
import { type ImagePartContext, noteLimit } from "../part.js";
import { printFacts, printTitle } from "./summary-layout.js";

const LOW = 0x100_0000;

/** V8 is slow to write a number above 2^31 in hex. */
const addressText = (address: number): string =>
  address < LOW
    ? hex(address)
    : `0x${Math.floor(address / LOW).toString(16)}${((address % LOW) | LOW).toString(16).slice(1)}`;

export function cacheSummary(cache: SharedCache, context: Pick<ImagePartContext, "terminal" | "options">): Report {
  const { terminal } = context;
  const { style } = terminal;
  const { uuid, platform, osVersion, baseAddress, mappings, subCaches } = cache;
  const { list } = cache.directory;
  const all = list.distinctRows;
  const rows = all.slice(0, context.options.limit);
  // Printable ASCII, less the two characters that JSON escapes. Checking once is far quicker than escaping each.
  const isPlain = !/[^ !#-[\]-~]/.test(list.paths.join(""));
  const noteCut = (): void => void (rows.length < all.length && noteLimit(context, "images"));
  return {
    hasTitle: true,
    json() {
      noteCut();
      const lineOf = (row: number): string => {
        const path = list.paths[row];
        const address = addressText(list.addresses[row]);
        const id = list.uuidAt(row);
        return isPlain && id
          ? `{"path":"${path}","address":"${address}","uuid":"${id}"}`
          : jsonLine({ path, address, uuid: id });
      };
      const images = new JsonLines(rows.map(lineOf));
      return Object.entries({ uuid, platform, osVersion, baseAddress, mappings, subCaches, images });
    },
    text() {
      printTitle(terminal, cache.path, `dyld shared cache, ${cache.arch}, with ${countOf(all.length, "image")}`);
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
      terminal.heading(`Images (${all.length})`);
      const [before, after] = style.address("\0").split("\0");
      const lineOf = (row: number): string =>
        `  ${before}${addressText(list.addresses[row])}${after}  ${isPlain ? list.paths[row] : escapeText(list.paths[row])}`;
      if (rows.length > 0) terminal.line(rows.map(lineOf).join("\n"));
      noteCut();
      terminal.line(style.dim("\nPick one with --library."));
    },
  };
}
