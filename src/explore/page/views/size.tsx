// The treemap of where the bytes go. A click opens a branch, or goes to a function.
import type { JSX } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { caption, tilesOf } from "../../../inspect/size/tiles.js";
import { type Answer, useAnswer } from "../client.js";
import { byteSize, Loaded, shown } from "../parts.js";
import { go } from "../route.js";

const GROUPINGS = { symbol: "Sections and symbols", module: "Modules", file: "Source files" };

export function Size(): JSX.Element {
  const [{ by, path }, show] = useState({ by: "symbol", path: [] as string[] });
  const asked = useAnswer("sizes", { by, path });
  const box = useRef<HTMLDivElement>(null);
  const [[width, height], setRoom] = useState([0, 0]);
  useEffect(() => {
    const observer = new ResizeObserver(([{ contentRect }]) => setRoom([contentRect.width, contentRect.height]));
    observer.observe(box.current as Element);
    return () => observer.disconnect();
  }, []);

  const open = (root: Answer<"sizes">, node: Answer<"sizes">): void => {
    const parent = root.children.find(({ children }) => children.includes(node));
    const names = parent ? [parent.name, node.name] : [node.name];
    if (node.address !== undefined) go(node.address);
    else if (node.children.length > 0 || (parent && !node.name.startsWith("(")))
      show({ by, path: [...path, ...names] });
  };
  return (
    <>
      <div class="chips wide">
        {Object.entries(GROUPINGS).map(([one, title]) => (
          <button aria-pressed={one === by} onClick={() => show({ by: one, path: [] })}>
            {title}
          </button>
        ))}
        {path.map((name, index) => (
          <button onClick={() => show({ by, path: path.slice(0, index + 1) })}>› {shown(name)}</button>
        ))}
        <small>{asked.answer && byteSize(asked.answer.size)}</small>
      </div>
      <div class="treemap" ref={box}>
        <Loaded asked={asked} waiting="Measuring…">
          {(root) => (
            <svg width={width} height={height}>
              {tilesOf(root, width, height).map((tile) => {
                const text = `${shown(tile.node.name)}  ${byteSize(tile.node.size)}`;
                return (
                  <g class={`depth-${tile.depth}`} style={{ "--hue": tile.hue }} onClick={() => open(root, tile.node)}>
                    <title>{text}</title>
                    <rect x={tile.x} y={tile.y} width={tile.width} height={tile.height} rx={2} />
                    <text x={tile.x + 4} y={tile.y + 13}>
                      {caption(tile, text)}
                    </text>
                  </g>
                );
              })}
            </svg>
          )}
        </Loaded>
      </div>
    </>
  );
}
