// Compares with LLVM on this system's own files. ELF_FILES sets how many are sampled.
import { existsSync, lstatSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ELFBinary } from "../../dist/index.js";
import { compareWithLLVM } from "../../test/support/judges/elf-judge.js";

const FOLDERS = ["/usr/bin", "/usr/sbin", "/usr/lib/x86_64-linux-gnu", "/usr/lib/aarch64-linux-gnu", "/usr/lib64"];
/** Programs, the loader, the C and C++ libraries, a static program and object files. */
const ALWAYS = /\/(ls|bash|ldconfig|ld-linux[^/]*|libc\.so\.6|libstdc\+\+\.so\.[\d.]+|S?crt1\.o)$/;
const SAMPLE_SIZE = Number(process.env.ELF_FILES ?? 24);
const LARGEST_SAMPLED = 2 << 20;

function systemFiles() {
  const paths = FOLDERS.filter(existsSync).flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)));
  const files = paths.filter((path) => lstatSync(path).isFile());
  const small = files.filter(
    (path) => !ALWAYS.test(path) && !path.endsWith(".a") && lstatSync(path).size < LARGEST_SAMPLED,
  );
  const step = Math.max(1, Math.floor(small.length / SAMPLE_SIZE));
  const chosen = [...files.filter((path) => ALWAYS.test(path)), ...small.filter((_, index) => index % step === 0)];
  return chosen.filter((path) => readFileSync(path).toString("latin1", 0, 4) === "\x7fELF");
}

export default function suite(tally) {
  const tallies = {};
  const clean = tally("files read with no warning");
  for (const path of systemFiles()) {
    const binary = ELFBinary.open(path);
    // llvm-objdump names none of the stubs of libc, so GNU's judges those.
    for (const [title, [ours, theirs]] of Object.entries(compareWithLLVM(binary, "objdump"))) {
      tallies[title] ??= tally(title);
      for (let row = 0; row < Math.max(ours.length, theirs.length); row++)
        tallies[title].compare(ours[row], theirs[row], path);
    }
    clean.compare(binary.warnings, [], path);
    binary.close();
  }
}
