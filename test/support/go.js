// Builds our Go program with Go, and asks Go's own tools about it.
import { join } from "node:path";
import { fixtureSource, ROOT } from "./paths.js";
import { scratchFolder } from "./scratch.js";
import { runTool } from "./tools.js";

/** `go` is a tool's name, as "go-1.19" is, or a path. Nothing is fetched. */
export function runGo(go, args, { env, ...options } = {}) {
  const settings = { GOCACHE: join(ROOT, ".cache", "go"), GOPROXY: "off", GOTOOLCHAIN: "local", GOENV: "off" };
  const own = { GOROOT: undefined, GOFLAGS: undefined, CGO_ENABLED: "0", ...settings };
  return runTool(go, args, { ...options, env: { ...process.env, ...own, ...env } });
}

/** `target` is as in "darwin/arm64"; by default, this machine. */
export function buildGo({ go = "go", target = "/", flags = [], env } = {}) {
  const output = join(scratchFolder(), "shapes");
  const [GOOS, GOARCH] = target.split("/");
  const withoutGit = { GOFLAGS: ["go", "go-1.19"].includes(go) ? "-buildvcs=false" : undefined };
  const options = { cwd: fixtureSource("go"), env: { GOOS, GOARCH, ...withoutGit, ...env } };
  runGo(go, ["build", "-trimpath", ...flags, "-o", output, "."], options);
  return output;
}

/** What `go version -m` prints, in the shape of `readGoBuildInfo`'s result. */
export function judgedBuildInfo(path) {
  const [title, ...lines] = runGo("go", ["version", "-m", path]).trimEnd().split("\n");
  const info = { version: title.slice(path.length + 2), path: undefined, mainModule: undefined };
  const [dependencies, settings] = [[], []];
  for (const [, word, first, version = "", sum] of lines.map((line) => line.split("\t"))) {
    const module = { path: first, version, sum: sum || undefined };
    if (word === "path") info.path = first;
    if (word === "mod") info.mainModule = module;
    if (word === "dep") dependencies.push(module);
    if (word === "=>") (dependencies.at(-1) ?? info.mainModule).replacement = module;
    if (word !== "build") continue;
    const [, key, value] = /^(.*?)=(.*)$/.exec(first);
    settings.push({ key, value: value.startsWith('"') ? JSON.parse(value) : value });
  }
  return { ...info, dependencies, settings };
}
