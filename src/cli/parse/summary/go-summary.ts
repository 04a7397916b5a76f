// What the summary of a Mach-O or an ELF file says of a Go program.
import type { Image } from "../../../binary/image/image.js";
import { escapeText } from "../../../support/text.js";
import { type GoModule, readGoBuildInfo } from "../../../go/build-info.js";
import { findTable, type GoLayout } from "../../../go/header.js";

const RELEASES = { "1.16": "1.16 or 1.17", "1.18": "1.18 or 1.19", "1.20": "1.20 or later" };

export const unknownVersionText = (layout: GoLayout): string => `${RELEASES[layout]} (no build information)`;

export function moduleText({ path, version, replacement }: GoModule): string {
  return escapeText(`${path} ${version}`.trimEnd()) + (replacement ? ` => ${moduleText(replacement)}` : "");
}

export function goFacts(image: Image): Record<string, string | undefined> {
  const info = readGoBuildInfo(image);
  if (!info) {
    const table = image.warningLog.attempt(() => findTable(image));
    return { Go: table && unknownVersionText(table.layout) };
  }
  const count = info.dependencies.length;
  const others = count === 0 ? "no dependencies" : `${count} ${count === 1 ? "dependency" : "dependencies"}: see --go`;
  const main = info.mainModule ? moduleText(info.mainModule) : escapeText(info.path ?? "");
  return { Go: escapeText(info.version), "Go module": main && `${main}, with ${others}` };
}

export function goSummaryJson(image: Image): object | undefined {
  const info = readGoBuildInfo(image);
  return info && { version: info.version, mainModule: info.mainModule, dependencyCount: info.dependencies.length };
}
