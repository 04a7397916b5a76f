// C++ and Rust names against llvm-cxxfilt.
import { demangle } from "../../dist/index.js";
import { asRustWrites, withReturnTypes } from "../../test/support/judges/name-judge.js";
import { runTool, toolPath } from "../../test/support/tools.js";
import { corpusPath, nodeBinary } from "../corpus.js";

const linesOf = (text) => text.trimEnd().split("\n");

/** Each `[name, text]` of the mangled symbols, without Mach-O's underscore. */
function judged(path, ...flags) {
  const symbols = linesOf(runTool("llvm-nm", ["--no-sort", "-j", ...flags, path]));
  const names = [...new Set(symbols.map((name) => name.replace(/^_(?=_)|@.*/g, "")))].filter((name) =>
    /^(_|___)Z|^_R[CNMXYI].*\d/.test(name),
  );
  // llvm-cxxfilt does not know the linker's suffix for the first value of a thread-local variable.
  const input = names.join("\n").replace(/\$tlv\$init$/gm, ".tlv.init");
  const texts = linesOf(runTool("llvm-cxxfilt", ["--no-strip-underscore"], { input }));
  return names.map((name, index) => [name, texts[index].replace(".tlv.init", () => "$tlv$init")]);
}

function isLeftOf(part, whole) {
  let matched = 0;
  for (let index = 0; index < whole.length; index++) if (whole[index] === part[matched]) matched++;
  return matched === part.length;
}

function cxx(tally, title, rows) {
  const whole = tally(`C++ names of ${title}, with return types`, 0.999);
  const shown = tally(`C++ names of ${title}, as shown`, 0.999);
  for (const [name, text] of rows) {
    if (text === name && demangle(name) !== name) {
      whole.excuse("we read it, and llvm-cxxfilt does not");
      continue;
    }
    whole.compare(withReturnTypes(name), text, name);
    const ours = demangle(name);
    // Only a function template has a return type to lose.
    shown.compare(/>\(/.test(ours) && isLeftOf(ours, text) ? text : ours, text, name);
  }
}

function rust(tally, title, rows) {
  const names = tally(`Rust names of ${title}`);
  for (const [name, text] of rows) names.compare(demangle(name), asRustWrites(text), name);
}

/** An ELF library that clang loads. These use far more of the grammar than node does. */
const llvmLibrary = (name) => runTool("ldd", [toolPath("clang")]).match(new RegExp(`/\\S*/${name}\\S*`))[0];

export default function suite(tally) {
  cxx(tally, "node", judged(nodeBinary()));
  cxx(tally, "libLLVM", judged(llvmLibrary("libLLVM"), "--dynamic"));
  cxx(tally, "libclang-cpp", judged(llvmLibrary("libclang-cpp"), "--dynamic"));
  rust(tally, "dprint", judged(corpusPath("dprint", "dprint")));
  rust(tally, "the older dprint", judged(corpusPath("dprint-legacy", "dprint")));
}
