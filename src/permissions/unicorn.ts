// Finds the Unicorn CPU emulator, which is optional and comes from the system.
import type { LibraryHandle } from "koffi";
import { loadKoffi } from "../support/packages.js";
import { allowed, refused, type Verdict } from "./report.js";

const MAJOR_VERSION = 2;
const DYLIB = "libunicorn.2.dylib";

const HOW_TO_INSTALL: Partial<Record<NodeJS.Platform, string>> = {
  darwin: 'run "brew install unicorn"',
  linux: 'install the package of Unicorn 2, as "apt install libunicorn2" does',
  win32: "put unicorn.dll from a release of Unicorn 2 in a folder of PATH",
};

function candidates(): string[] {
  const given = process.env.MACHSCOPE_UNICORN;
  if (given) return [given];
  if (process.platform === "win32") return ["unicorn.dll"];
  if (process.platform !== "darwin") return ["libunicorn.so.2"];
  return ["/opt/homebrew/lib", "/usr/local/lib", "/opt/local/lib"].map((folder) => `${folder}/${DYLIB}`);
}

export function findUnicorn(): { readonly library: LibraryHandle; readonly version: string } | undefined {
  for (const name of candidates()) {
    try {
      const library = loadKoffi().load(name);
      const [major, minor] = [new Uint32Array(1), new Uint32Array(1)];
      library.func("uint32_t uc_version(void *major, void *minor)")(major, minor);
      if (major[0] === MAJOR_VERSION) return { library, version: `${major[0]}.${minor[0]}` };
    } catch {
      // Absent, for another CPU, or not Unicorn: try the next.
    }
  }
  return undefined;
}

export function emulationVerdict(): Verdict {
  const found = findUnicorn();
  if (found) return allowed(`Unicorn ${found.version} is installed`);
  const given = process.env.MACHSCOPE_UNICORN;
  const install = HOW_TO_INSTALL[process.platform] ?? "install Unicorn 2";
  return refused(
    "ATTACH_FAILED",
    given ? `MACHSCOPE_UNICORN is ${given}, which does not load as Unicorn 2` : "Unicorn 2 is not installed",
    `For "debug --emulate", ${install}, or set MACHSCOPE_UNICORN to the library's path.`,
  );
}
