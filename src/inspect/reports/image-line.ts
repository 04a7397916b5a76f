// A line of a "Binary Images" list, read and written.
import { hex } from "../../support/text.js";
import { type CrashImage, normalUuid } from "./report.js";

export const IMAGES_HEADING = /^Binary Images(?: Description| \([^()]{1,40}\))?:$/i;
/** Once a frame has a name it no longer gives its load address or UUID, so we add those in a list of our own. */
export const INFERRED_HEADING = "Binary Images (from the frames):";
/** spindump marks the kernel's images with a star, and may not know where an image ends. */
export const IMAGE_LINE = /^\*?(0x[\da-f]{1,16})\s*-\s*(0x[\da-f]{1,16}|\?\?\?)\s+\+?(.*)$/i;
/** Patterns are tried on no more than this, so that a long line costs no more than a short one. */
export const MAX_IMAGE_LINE = 2048;

/** After the addresses come a name, a version or an architecture, a UUID and a path. Any but the name may be absent. */
export function readImageLine(line: string): CrashImage | undefined {
  const match = IMAGE_LINE.exec(line.slice(0, MAX_IMAGE_LINE));
  if (!match) return undefined;
  // Reporters for jailbroken devices add the package as JSON, and a cut may leave part of a UUID.
  const rest = match[3].split(' {"', 1)[0].replace(/<[\da-f-]{0,36}$/i, "");
  const pathAt = rest.search(/(?<=\s)\//);
  const path = pathAt < 0 ? undefined : rest.slice(pathAt);
  const [before, uuid] = (pathAt < 0 ? rest : rest.slice(0, pathAt)).split(/<([\da-f-]{32,36}|Unknown)>/i);
  const words = before
    .replace(/( \?\?\?| \d[\d.]*)? \((\*|[^()]*[\d?][^()]*)\)\s*$/, "")
    .trim()
    .split(/\s+/);
  const arch = words.length > 1 && /^(arm|x86_64|i386)/.test(words[words.length - 1]) ? words.pop() : undefined;
  const loadAddress = BigInt(match[1]);
  const sizeTo = (last: string): number => Math.max(0, Number(BigInt(last) - loadAddress) + 1);
  // What lies in no image is listed as one from 0 to the last address.
  const size = match[2] === "???" ? undefined : loadAddress === 0n ? 0 : sizeTo(match[2]);
  return { name: words.join(" "), uuid: normalUuid(uuid), arch, loadAddress, size, path };
}

export function imageLine({ name, uuid, arch, loadAddress, size, path }: CrashImage): string {
  const last = size === undefined ? "???" : hex(loadAddress + BigInt(size) - 1n);
  const words = [name, arch, uuid && `<${uuid}>`, path].filter(Boolean);
  return `${hex(loadAddress).padStart(14)} - ${last.padStart(14)} ${words.join(" ")}`;
}
