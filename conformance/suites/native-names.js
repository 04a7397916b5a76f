// C++ names against llvm-cxxfilt.
import { demangle } from "../../dist/index.js";
import { runTool } from "../../test/support/tools.js";
import { nodeBinary } from "../corpus.js";

const linesOf = (text) => text.toString().trimEnd().split("\n");

/** Whether `ours` is the judge's text, but for spaces and the return type of a function template. */
function differsInSpellingOnly(ours, theirs) {
  const [mine, judged] = [ours, theirs].map((text) => text.replace(/^guard variable for | /g, ""));
  return judged.endsWith(mine) && (judged === mine || /<.*>\(/.test(mine));
}

export default function suite(tally) {
  const names = linesOf(runTool("llvm-nm", ["--no-sort", "-j", nodeBinary()])).filter((name) => name.startsWith("__Z"));
  const judged = linesOf(runTool("llvm-cxxfilt", ["--strip-underscore"], { input: names.join("\n") }));
  const exact = tally("C++ symbols of node, to the letter", 0.9);
  const loose = tally("C++ symbols of node, but for spaces and templates' return types", 0.985);
  names.forEach((name, index) => {
    if (judged[index] === name) return exact.excuse("llvm-cxxfilt does not read it");
    const ours = demangle(name);
    exact.compare(ours, judged[index], name);
    loose.compare(differsInSpellingOnly(ours, judged[index]) ? judged[index] : ours, judged[index], name);
  });
}
