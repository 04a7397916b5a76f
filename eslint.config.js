import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import tseslint from "typescript-eslint";

/** Top to bottom. A folder imports only from those after it; folders on one line do not know each other. */
const LAYERS = [
  ["cli"],
  ["inspect"],
  ["debugger"],
  ["permissions"],
  ["disasm"],
  ["input"],
  ["macho"],
  ["elf"],
  ["dwarf", "demangle", "go"],
  ["binary"],
];

function forbidImports(folder, folders) {
  const message = "Imports point down the layers: see docs/architecture.md.";
  const regex = `^(\\.\\./)+(${folders.join("|")})/`;
  return {
    files: [`src/${folder}/**`],
    rules: {
      "no-restricted-imports": ["error", { patterns: [{ regex, message }] }],
      "no-restricted-syntax": [
        "error",
        { selector: `ImportExpression[source.value=/${regex.replaceAll("/", "\\u002f")}/]`, message },
      ],
    },
  };
}

function notBelow(folder) {
  const depth = LAYERS.findIndex((layer) => layer.includes(folder));
  return LAYERS.slice(0, depth + 1)
    .flat()
    .filter((other) => other !== folder);
}

const libraryFolders = LAYERS.flat().slice(1);

export default defineConfig(
  { ignores: ["dist", ".cache", "test/fixtures/src"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ["bin/**"], languageOptions: { sourceType: "commonjs" } },
  {
    files: ["src/**/*.ts"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      "no-console": "error",
      "@typescript-eslint/unbound-method": "off",
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true }],
    },
  },
  {
    // In AssemblyScript a literal has 64 bits, and an enum is an i32.
    files: ["src/disasm/engine/wasm/**", "src/macho/scans/**", "src/demangle/native/shapes/**"],
    rules: { "no-loss-of-precision": "off", "@typescript-eslint/no-unsafe-enum-comparison": "off" },
  },
  libraryFolders.map((folder) => forbidImports(folder, notBelow(folder))),
  ["disasm/arm64", "disasm/x86"].map((folder) => forbidImports(folder, [...notBelow("disasm"), "macho", "elf"])),
  {
    files: libraryFolders.map((folder) => `src/${folder}/**`),
    rules: {
      "no-restricted-properties": [
        "error",
        ...["stdout", "stderr", "exit", "exitCode"].map((property) => {
          return { object: "process", property, message: "Only src/cli prints or sets an exit code." };
        }),
      ],
    },
  },
);
