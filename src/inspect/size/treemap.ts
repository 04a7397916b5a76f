// Draws a tree of sizes as a picture that needs no script.
import { escapeText } from "../../support/text.js";
import type { SizeNode } from "./measure.js";
import { caption, tilesOf } from "./tiles.js";

const [WIDTH, HEIGHT] = [1400, 860];

/** XML has no place for U+FFFE, U+FFFF or half of a surrogate pair. */
const markupText = (text: string): string =>
  Buffer.from(escapeText(text))
    .toString()
    .replace(/[\ufffe\uffff]/g, "\ufffd")
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

/** `sizeText` spells a number of bytes. A tile's whole name shows when the pointer rests on it. */
export function treemapAsSvg(root: SizeNode, sizeText: (size: number) => string): string {
  const shapes = tilesOf(root, WIDTH, HEIGHT).map((tile) => {
    const { node, x, y, width, height, depth, hue } = tile;
    const text = `${node.name}  ${sizeText(node.size)}`;
    const shown = caption(tile, escapeText(text));
    const fill = `hsl(${hue},45%,${Math.min(92, 62 + depth * 9)}%)`;
    const box = `<rect x="${x}" y="${y}" width="${width}" height="${height}" rx="2" fill="${fill}"><title>${markupText(text)}</title></rect>`;
    return shown ? `${box}<text x="${x + 4}" y="${y + 13}">${markupText(shown)}</text>` : box;
  });
  const style = "<style>text{font:11px monospace;fill:#1f2328;pointer-events:none;white-space:pre}</style>";
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}">\n${style}\n${shapes.join("\n")}\n</svg>\n`;
}

const MOST_LISTED = 200;

function outline({ children }: SizeNode, sizeText: (size: number) => string): string {
  const items = children.slice(0, MOST_LISTED).map((child) => {
    const line = `<b>${sizeText(child.size)}</b>${markupText(child.name)}`;
    return child.children.length > 0
      ? `<details><summary>${line}</summary>${outline(child, sizeText)}</details>`
      : `<p>${line}</p>`;
  });
  const rest = children.slice(MOST_LISTED);
  const restSize = rest.reduce((sum, { size }) => sum + size, 0);
  return items.join("\n") + (rest.length > 0 ? `<p><b>${sizeText(restSize)}</b>(${rest.length} more)</p>` : "");
}

/** The picture, and below it the tree as a list that unfolds. */
export function treemapAsHtml(root: SizeNode, sizeText: (size: number) => string): string {
  const title = `${markupText(root.name)}: ${sizeText(root.size)}`;
  return `<!doctype html>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
<style>
:root{color-scheme:light dark}body{font:13px/1.6 monospace;margin:24px}h1{font:600 18px system-ui}
details details,details p{margin-left:24px}p{margin:0;padding-left:14px}b{display:inline-block;width:7em;margin-right:1em;text-align:right}
</style>
<h1>${title}</h1>
${treemapAsSvg(root, sizeText)}${outline(root, sizeText)}
`;
}
