import { escapeText } from "../../../support/text.js";
import { type GoModule, readGoBuildInfo } from "../../../go/build-info.js";
import { goTable } from "../../../go/table.js";
import { moduleText, unknownVersionText } from "../summary/go-summary.js";
import { type ImagePart, limited } from "../part.js";
import { printFacts } from "../summary/summary-layout.js";

function dependencyRow({ path, version, replacement }: GoModule): string[] {
  return [escapeText(path), escapeText(version), replacement ? `=> ${moduleText(replacement)}` : ""];
}

export const go: ImagePart = {
  anyFormat: true,
  json(context) {
    const info = readGoBuildInfo(context.image);
    return { goBuildInfo: info && { ...info, dependencies: limited(context, "dependencies", info.dependencies) } };
  },
  text(context) {
    const { image, terminal } = context;
    const [info, table] = [readGoBuildInfo(image), goTable(image)];
    terminal.heading("Go");
    if (!info && !table) return terminal.line("  none: the file holds no build information or function table of Go's");
    printFacts(terminal, {
      Version: info ? escapeText(info.version) : table && unknownVersionText(table.layout),
      Package: info?.path && escapeText(info.path),
      Module: info?.mainModule && moduleText(info.mainModule),
      Functions: table && `${table.starts.length}: see --functions`,
    });
    if (!info) return;
    terminal.heading(`Go dependencies (${info.dependencies.length})`);
    terminal.columns(Array.from(limited(context, "dependencies", info.dependencies), dependencyRow));
    terminal.heading(`Go build settings (${info.settings.length})`);
    terminal.columns(info.settings.map(({ key, value }) => [escapeText(key), escapeText(value)]));
  },
};
