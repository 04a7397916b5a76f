import { nodeBinary } from "../../conformance/corpus.js";
import { ours, peer, seconds } from "../measure.js";

export default function bench(report) {
  const node = nodeBinary();
  const [llvm, raw, demangled] = seconds([
    peer("llvm-objdump", "--macho", "--rebase", "--bind", "--lazy-bind", "--weak-bind", "--exports-trie", node),
    ours("parse", node, "--fixups", "--exports", "--no-demangle"),
    ours("parse", node, "--fixups", "--exports"),
  ]);
  const row = (work, time) => {
    const detail = `${time.toFixed(3)} s against ${llvm.toFixed(3)} s`;
    return { work, value: time / llvm, unit: "x the time of llvm-objdump", detail };
  };
  report({ ...row("fixups and exports of node", raw), atMost: 3 });
  report({ ...row("the same, demangled, which llvm-objdump does not do", demangled), atMost: 3 });
}
