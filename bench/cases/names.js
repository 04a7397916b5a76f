import { corpusPath, nodeBinary } from "../../conformance/corpus.js";
import { against, ours, peer, seconds } from "../measure.js";

const speedRow = (work, time, peerName, peerTime) => ({
  work,
  value: peerTime / time,
  unit: `x the speed of ${peerName}`,
  detail: against(time, peerTime),
});

export default function bench(report) {
  const node = nodeBinary();
  const files = {
    node,
    dprint: corpusPath("dprint", "dprint"),
    "the older dprint": corpusPath("dprint-legacy", "dprint"),
  };
  for (const [name, path] of Object.entries(files)) {
    const [time, nm] = seconds([ours("parse", path, "--symbols"), peer("llvm-nm", "-C", path)], { runs: 20 });
    report({ ...speedRow(`demangled symbols of ${name}`, time, "llvm-nm -C", nm), atLeast: 1 });
  }
  const commands = [ours("parse", node, "--symbols", "--no-demangle"), peer("llvm-nm", node), peer("apple-nm", node)];
  const [raw, llvm, apple] = seconds(commands, { runs: 20 });
  report({ ...speedRow("raw symbols of node", raw, "llvm-nm", llvm), atLeast: 2 });
  report(speedRow("raw symbols of node", raw, "Apple's nm", apple));
}
