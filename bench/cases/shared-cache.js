// A generated cache of 5 GB, with 3,000 images in 80 sparse files. Each image is the same small dylib, padded.
import { readFileSync } from "node:fs";
import { buildCache, MODERN, writeCache } from "../../test/macho/cache/cache-builder.js";
import { fixture } from "../../test/support/paths.js";
import { against, BARE_NODE, ours, peakMegabytes, seconds } from "../measure.js";

export function generate() {
  const bytes = readFileSync(fixture("libshapes-opcodes.dylib"));
  const pathOf = (index) => `/System/Library/PrivateFrameworks/Kit${index}.framework/Versions/A/Kit${index}`;
  // The builder adds the two libraries that they import from.
  const dylibs = Object.fromEntries(Array.from({ length: 2998 }, (_, index) => [pathOf(index), bytes]));
  return writeCache(buildCache(dylibs, { ...MODERN, imagesPerFile: 40, spacing: 1_680_000 }));
}

export default function bench(report) {
  const path = generate();
  const rows = [
    ["listing the images", ours("parse", path), 2],
    ["one function", ours("disasm", path, "--library", "Kit2950", "-f", "-[Shape init]"), 4],
    ["lookup --symbol", ours("lookup", path, "--symbol", "_OBJC_CLASS_$_NSObject")],
  ];
  const [bare, ...times] = seconds([BARE_NODE, ...rows.map(([, command]) => command)], { runs: 6 });
  rows.forEach(([task, command, atMost], index) => {
    const work = `${task} of a 5 GB shared cache`;
    report({ work, value: times[index] / bare, unit: "x node -e 0", atMost, detail: against(times[index], bare) });
    report({ work, value: peakMegabytes(command), unit: "MB", atMost: 200 });
  });
}
