// Draws a terminal's coloured text as an SVG picture.
const [FONT_SIZE, COLUMN_WIDTH, LINE_HEIGHT, MARGIN] = [14, 8.5, 20, 16];
const [BACKGROUND, FOREGROUND] = ["#1c2128", "#e6edf3"];

/** What each of the terminal's SGR codes changes. */
const CODES = {
  1: { "font-weight": "bold" },
  2: { "fill-opacity": 0.65 },
  22: { "font-weight": undefined, "fill-opacity": undefined },
  31: { fill: "#ff7b72" },
  32: { fill: "#7ee787" },
  33: { fill: "#e3b341" },
  34: { fill: "#79c0ff" },
  35: { fill: "#d2a8ff" },
  36: { fill: "#76e3ea" },
  39: { fill: undefined },
};

const escaped = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

/** The pieces of a line that have one style each. */
function runsOf(line) {
  const [plain, ...styled] = line.split("\x1b[");
  let style = {};
  const runs = styled.map((piece) => {
    const [, code, text] = /^(\d*)m?(.*)/.exec(piece);
    if (!CODES[code]) throw new Error(`The picture has no style for the code in ${JSON.stringify(piece)}.`);
    style = { ...style, ...CODES[code] };
    return { text, style };
  });
  return [{ text: plain, style: {} }, ...runs].filter(({ text }) => text !== "");
}

function span({ text, style }) {
  const attributes = Object.entries(style).flatMap(([name, value]) => (value ? [` ${name}="${value}"`] : []));
  return `<tspan${attributes.join("")}>${escaped(text)}</tspan>`;
}

export function terminalPicture(text) {
  const lines = text.trimEnd().split("\n").map(runsOf);
  const columns = Math.max(...lines.map((runs) => runs.reduce((sum, { text }) => sum + text.length, 0)));
  const width = Math.ceil(columns * COLUMN_WIDTH) + 2 * MARGIN;
  const height = lines.length * LINE_HEIGHT + 2 * MARGIN;
  const rows = lines.map((runs, index) => {
    const y = MARGIN + FONT_SIZE + index * LINE_HEIGHT;
    return `<text x="${MARGIN}" y="${y}" xml:space="preserve">${runs.map(span).join("")}</text>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">
<rect width="${width}" height="${height}" rx="6" fill="${BACKGROUND}"/>
<g font-family="Menlo, Consolas, 'DejaVu Sans Mono', monospace" font-size="${FONT_SIZE}" fill="${FOREGROUND}">
${rows.join("\n")}
</g>
</svg>
`;
}
