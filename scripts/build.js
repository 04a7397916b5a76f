// Builds the library and the command as the programs that bin/load.js chooses among.
import { execFile, execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { promisify } from "node:util";
import { build } from "esbuild";
import { buildWasm } from "./build-wasm.js";
import { TYPICAL_RUNS } from "./typical-runs.js";

/** The packages that are built into dist, with their licence files. */
const BUNDLED = {
  commander: "LICENSE",
  chalk: "license",
  plist: "LICENSE",
  "d3-hierarchy": "LICENSE",
  preact: "LICENSE",
};

const withTypes = !process.argv.includes("--no-types");
/** Without the bundles, what is left is what the source itself loads: WebAssembly, tables and workers. */
const withBundles = !process.argv.includes("--no-bundles");
const { version, dependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const shared = {
  bundle: true,
  platform: "node",
  target: "node20",
  format: "esm",
  external: Object.keys(dependencies),
  logLevel: "warning",
};

/** commander loads node:child_process, which is slow, for a feature that we do not use. */
const lazyChildProcess = {
  name: "lazy-child-process",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^node:child_process$/ }, ({ path, importer }) =>
      importer.includes("commander") ? { path, namespace: "lazy" } : undefined,
    );
    onLoad({ filter: /./, namespace: "lazy" }, () => ({
      contents: 'exports.spawn = (...args) => require("child_process").spawn(...args);',
    }));
  },
};

/** Leaves the other commands out of a program that is loaded only for this one. */
const onlyCommand = (name) => ({
  name: "only-command",
  setup({ onResolve }) {
    onResolve({ filter: /^\.\// }, ({ path, importer }) =>
      /commands.index\.ts$/.test(importer) && !path.endsWith(`/${name}.js`) ? { path, external: true } : undefined,
    );
  },
});

/** A program becomes one function, since only a script, and no ES module, can be given saved bytecode. */
async function buildProgram(name) {
  const { outputFiles } = await build({
    ...shared,
    entryPoints: ["src/cli/main.ts"],
    format: "cjs",
    write: false,
    minifyWhitespace: true,
    supported: { "dynamic-import": false },
    plugins: [lazyChildProcess, ...(name === "main" ? [] : [onlyCommand(name)])],
    define: { PACKAGE_VERSION: JSON.stringify(version), "import.meta.url": '""' },
  });
  // ASCII is the quickest to read, and esbuild leaves other characters in regular expressions.
  const code = outputFiles[0].text.replace(
    /[\x80-\uffff]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  writeFileSync(`dist/cli/${name}.js`, `(function(module,require){"use strict";${code}})`);
  await promisify(execFile)(process.execPath, ["scripts/save-bytecode.js", name]);
}

// A worker thread needs a file of its own: src/**/NAME.worker.ts becomes dist/NAME.worker.js.
const workers = readdirSync("src", { recursive: true }).filter((path) => path.endsWith(".worker.ts"));

if (withBundles) rmSync(withTypes ? "dist" : "dist/cli", { recursive: true, force: true });
mkdirSync("dist/cli", { recursive: true });
await Promise.all([
  buildWasm(),
  build({
    entryPoints: [
      { in: "src/explore/page/main.tsx", out: "page" },
      { in: "src/explore/page/index.html", out: "index" },
    ],
    bundle: true,
    minify: true,
    format: "esm",
    loader: { ".html": "copy" },
    outdir: "dist/page",
  }),
  withBundles && build({ ...shared, entryPoints: ["src/index.ts"], outfile: "dist/index.js" }),
  build({ ...shared, entryPoints: workers.map((path) => `src/${path}`), entryNames: "[name]", outdir: "dist" }),
]);
if (!withBundles) process.exit();
await Promise.all(Object.keys(TYPICAL_RUNS).map(buildProgram));
const licences = Object.entries(BUNDLED).map(
  ([name, file]) => `${name}\n\n${readFileSync(`node_modules/${name}/${file}`, "utf8")}`,
);
writeFileSync("dist/THIRD-PARTY-LICENSES", licences.join("\n\n"));
if (withTypes) {
  const tsc = createRequire(import.meta.url).resolve("typescript/lib/tsc.js");
  execFileSync(process.execPath, [tsc, "--project", "tsconfig.build.json"], { stdio: "inherit" });
}
