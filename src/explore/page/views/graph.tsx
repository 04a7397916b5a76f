// A function's blocks, where the server has placed them.
import type { JSX } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { type Answer, useAnswer } from "../client.js";
import { useKeys } from "../keys.js";
import { Loaded } from "../parts.js";
import { InstructionRow } from "./instruction.js";

const ZOOM_STEP = 1.25;
const [ARROW_LENGTH, ARROW_WIDTH] = [1, 0.45];

function Edge({ kind, points }: Answer<"graph">["edges"][number]): JSX.Element | null {
  if (points.length < 3) return null;
  const [[x, y], [tipX, tipY]] = points.slice(-2);
  const [dx, dy] = [tipX - x, tipY - y];
  const head = [
    [x + dx * ARROW_LENGTH, y + dy * ARROW_LENGTH],
    [x - dy * ARROW_WIDTH, y + dx * ARROW_WIDTH],
    [x + dy * ARROW_WIDTH, y - dx * ARROW_WIDTH],
  ];
  return (
    <g class={kind}>
      <path d={`M${points[0].join()} C${points.slice(1, -1).join(" ")}`} />
      <polygon points={head.join(" ")} />
    </g>
  );
}

export function Graph({ holder, address }: { holder: string; address: string }): JSX.Element {
  const asked = useAnswer("graph", { target: holder });
  const box = useRef<HTMLDivElement>(null);
  const [zoom, setZoom] = useState(1);
  useKeys({ "+": () => setZoom(Math.min(1, zoom * ZOOM_STEP)), "-": () => setZoom(Math.max(0.1, zoom / ZOOM_STEP)) });
  const reveal = (where: "center" | "nearest"): void =>
    void box.current?.querySelector(".current")?.scrollIntoView({ block: where, inline: where });
  useEffect(() => reveal("center"), [asked.answer, zoom]);
  useEffect(() => reveal("nearest"), [address]);
  const drag = ({ buttons, movementX, movementY }: PointerEvent): void =>
    void (buttons === 1 && box.current?.scrollBy(-movementX, -movementY));
  return (
    <Loaded asked={asked} waiting="Laying out the blocks…">
      {({ width, height, blocks, edges }) => (
        <div class="graph" ref={box} onPointerMove={drag} aria-label="Graph">
          <div style={{ width: `${width}px`, height: `${height}px`, zoom }}>
            <svg width={width} height={height}>
              {edges.map((edge) => (
                <Edge {...edge} />
              ))}
            </svg>
            {blocks.map((block) => (
              <div class="block" style={{ left: `${block.x}px`, top: `${block.y}px`, width: `${block.width}px` }}>
                {block.rows.map((item) => (
                  <InstructionRow item={item} isCurrent={item.address === address} />
                ))}
              </div>
            ))}
          </div>
        </div>
      )}
    </Loaded>
  );
}
