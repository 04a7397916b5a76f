import * as library from "../../dist/index.js";
import { tallyWords } from "../../test/support/judges/arm64-judge.js";
import { slicesOf } from "../corpus.js";

function codeOf({ path, arch }) {
  const binary = library.MachOBinary.open(path, { architecture: arch });
  const sections = binary.allSections.filter(({ isCode, hasFileData }) => isCode && hasFileData);
  return sections.map((section) => binary.readSectionData(section).subarray(0, section.size - (section.size % 4)));
}

export default function suite(tally) {
  const slices = slicesOf().filter(({ arch }) => arch.startsWith("arm64"));
  const code = Buffer.concat(slices.flatMap(codeOf));
  const words = new Uint32Array(code.buffer, code.byteOffset, code.length / 4).sort();
  const distinct = words.filter((word, index) => index === 0 || word !== words[index - 1]);
  tallyWords(tally("distinct words of the corpus's arm64 code"), library, distinct);
}
