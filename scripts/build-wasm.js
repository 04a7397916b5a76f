// Compiles our AssemblyScript to dist/*.wasm, and the encoding rows to dist/arm64.tables.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const CACHE = "node_modules/.cache/machscope";
const WASM_PAGE = 1 << 16;
/** Its small helpers have hundreds of callers, and a larger module takes V8 longer to optimise than it saves. */
const DEMANGLER_INLINE_SIZE = 24;
/** The engine holds the demangler too. */
const ENGINE_INLINE_SIZE = 48;

async function bundle(path) {
  const options = {
    entryPoints: [path],
    bundle: true,
    format: "esm",
    write: false,
    metafile: true,
    external: ["*/host.js"],
  };
  const { outputFiles, metafile } = await build(options);
  const url = `data:text/javascript;base64,${Buffer.from(outputFiles[0].text).toString("base64")}`;
  return { sources: Object.keys(metafile.inputs), run: () => import(url) };
}

/** Each file takes a second or two, so it is kept for as long as its sources stay the same. */
async function writeCached(name, sources, make) {
  const hash = createHash("sha256");
  for (const path of [...sources, "scripts/build-wasm.js", "package.json"]) hash.update(readFileSync(path));
  const kept = `${CACHE}/${hash.digest("hex")}`;
  if (!existsSync(kept)) {
    mkdirSync(CACHE, { recursive: true });
    writeFileSync(kept, await make());
  }
  writeFileSync(`dist/${name}`, readFileSync(kept));
}

async function compile(entry, options) {
  const { default: asc } = await import("assemblyscript/asc");
  let module;
  const { error, stderr } = await asc.main([entry, "--outFile", "out.wasm", "-O3", "--runtime", "stub", ...options], {
    // Imports end in ".js", as in the rest of the source.
    readFile(path) {
      const source = path.replace(/\.js\.ts$/, ".ts");
      return existsSync(source) ? readFileSync(source, "utf8") : null;
    },
    writeFile: (_, bytes) => (module = bytes),
  });
  if (error) throw new Error(`${stderr}${error.message}`);
  return module;
}

/** V8 inlines no WebAssembly, and saves every register around a call. */
async function inlined(bytes, inlineSize) {
  const { default: binaryen } = await import("assemblyscript/binaryen");
  const { BulkMemory, BulkMemoryOpt, MutableGlobals, NontrappingFPToInt, SignExt, SIMD128 } = binaryen.Features;
  const module = binaryen.readBinary(bytes);
  module.setFeatures(BulkMemory | BulkMemoryOpt | MutableGlobals | NontrappingFPToInt | SignExt | SIMD128);
  binaryen.setOptimizeLevel(3);
  binaryen.setShrinkLevel(0);
  // Profiles then show the names of functions.
  binaryen.setDebugInfo(true);
  binaryen.setAlwaysInlineMaxSize(inlineSize);
  module.optimize();
  return module.emitBinary();
}

function fixedMemory({ MEMORY_SIZE, STATIC_DATA }) {
  const pages = String(Math.ceil(MEMORY_SIZE / WASM_PAGE));
  return ["--initialMemory", pages, "--maximumMemory", pages, "--memoryBase", String(STATIC_DATA)];
}

/** With `layout`, the memory has the fixed size that that file gives. */
async function writeModule(name, folder, { layout, inlineSize = 400 } = {}) {
  const { sources } = await bundle(`${folder}/index.ts`);
  await writeCached(name, [...sources, `${folder}/host.ts`].filter(existsSync), async () => {
    const memory = layout ? fixedMemory(await (await bundle(layout)).run()) : [];
    return inlined(await compile(`${folder}/index.ts`, ["--debug", "--enable", "simd", ...memory]), inlineSize);
  });
}

export async function buildWasm() {
  await writeModule("engine.wasm", "src/disasm/engine/wasm", {
    layout: "src/disasm/engine/layout.ts",
    inlineSize: ENGINE_INLINE_SIZE,
  });
  await writeModule("demangle.wasm", "src/demangle/native/reader", { inlineSize: DEMANGLER_INLINE_SIZE });
  await writeModule("rows.wasm", "src/cli/parse/macho/rows/wasm", { inlineSize: DEMANGLER_INLINE_SIZE });
  await writeModule("table-scans.wasm", "src/macho/file/scans");
  const compiler = await bundle("src/disasm/arm64/tables/compile.ts");
  await writeCached("arm64.tables", compiler.sources, async () => (await compiler.run()).compileTables());
}
