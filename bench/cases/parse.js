import { nodeBinary } from "../../conformance/corpus.js";
import { against, BARE_NODE, ours, seconds } from "../measure.js";

export default function bench(report) {
  const node = nodeBinary();
  const [summary, bare] = seconds([ours("parse", node), BARE_NODE], { runs: 30 });
  report({
    work: "summary of node",
    value: summary / bare,
    unit: "x the time of node -e 0",
    atMost: 1.7,
    detail: against(summary, bare),
  });
}
