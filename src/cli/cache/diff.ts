import { type CacheDiff, diffCaches } from "../../inspect/cache/diff.js";
import type { DiffOptions } from "../../inspect/diff/model.js";
import type { SharedCache } from "../../macho/cache/shared-cache.js";
import { escapeText } from "../../support/text.js";
import { printDiff } from "../diff/text.js";
import { EXIT_CHECK_FAILED } from "../exit-codes.js";
import { reportWarnings } from "../input.js";
import { printJson } from "../json.js";
import type { Terminal } from "../terminal.js";

function sideText({ path, arch, platform, osVersion }: CacheDiff["old"]): string {
  return `${escapeText(path)} (${[arch, platform ?? [], osVersion ?? []].flat().join(" ")})`;
}

export function compareCaches(
  caches: readonly [SharedCache, SharedCache],
  options: DiffOptions & { readonly top: number; readonly json?: boolean },
  terminal: Terminal,
): void {
  const diff = diffCaches(...caches, options);
  for (const cache of caches) reportWarnings(cache.path, cache, terminal);
  if (!diff.same) terminal.exitCode ||= EXIT_CHECK_FAILED;
  if (options.json) return printJson(terminal.out, diff);
  const { style } = terminal;
  const { added, removed, changed, unchanged } = diff;
  terminal.line(style.name(`--- ${sideText(diff.old)}`));
  terminal.line(style.name(`+++ ${sideText(diff.new)}`));
  if (diff.same) return terminal.line(`\n${style.good("No differences.")}`);
  terminal.heading(
    `Images (${added.length} added, ${removed.length} removed, ${changed.length} changed, ${unchanged} the same)`,
  );
  for (const path of added) terminal.line(style.good(`  + ${escapeText(path)}`));
  for (const path of removed) terminal.line(style.bad(`  - ${escapeText(path)}`));
  for (const { path } of changed) terminal.line(style.warning(`  ~ ${escapeText(path)}`));
  for (const image of changed) {
    terminal.line();
    printDiff(image, options.top, terminal);
  }
}
