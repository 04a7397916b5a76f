// conda-forge's builds of the same programs for three platforms. They are installed at first use.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { CORPUS_ROOT, libvips } from "./corpus.js";

const PROGRAMS = ["bzip2=1.0.8", "xz=5.8.3", "zstd=1.5.7", "sqlite=3.53.0"];
const PACKAGES = {
  "osx-arm64": PROGRAMS,
  "linux-64": PROGRAMS,
  "linux-aarch64": ["bzip2=1.0.8", "sysroot_linux-aarch64"],
};

export function programsFor(platform, ...inside) {
  const folder = join(CORPUS_ROOT, "..", "programs", platform);
  if (!existsSync(join(folder, "bin", "bzip2"))) {
    const args = [
      "create",
      "-q",
      "-y",
      "-p",
      folder,
      "--override-channels",
      "-c",
      "conda-forge",
      "--platform",
      platform,
    ];
    const env = { ...process.env, CONDA_OVERRIDE_OSX: "14.0", CONDA_OVERRIDE_GLIBC: "2.28" };
    execFileSync("micromamba", [...args, ...PACKAGES[platform]], { env });
  }
  return join(folder, ...inside);
}

/** Half of it is text, and half machine code. */
export function sampleInput(size) {
  const text = readFileSync(programsFor("osx-arm64", "include", "sqlite3.h")).subarray(0, size / 2);
  return Buffer.concat([text, readFileSync(libvips()).subarray(1 << 20)], size);
}
