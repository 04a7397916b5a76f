import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import tseslint from "typescript-eslint";
import structure from "./scripts/lint/structure.js";

/**
 * The layers in each folder, from top to bottom. One imports only from those after it, and those in one list do not know
 * each other. "." is the folder's loose files, and "*" is all that is not named, among which imports are free.
 */
const LAYERS = {
  src: [
    ".",
    "cli",
    ["explore", "mcp"],
    "workspace",
    "inspect",
    "debugger",
    "emulator",
    ["permissions", "process"],
    "decompile",
    "disassemblers",
    "disasm",
    "debug-info",
    "input",
    "macho",
    ["elf", "pe"],
    ["dwarf", "demangle", "go"],
    "binary",
    "support",
  ],
  // MachOBinary gathers the tables of the last two folders. The others are its clients, and take it whole.
  "src/macho": ["*", "dyld", "file"],
};

/** The decoders know no file format, though the formats lie below them. */
const FORMATS = ["src/input", "src/macho", "src/elf", "src/pe"];
const UNKNOWN_TO = { "src/disasm/arm64": FORMATS, "src/disasm/x86": FORMATS };

/** Files and folders that do not count towards the size of a folder. */
const TABLES_OF_DATA = ["src/disasm/arm64/rows", "src/disasm/arm64/system-tables.ts"];

export default defineConfig(
  { ignores: ["dist", ".cache", "test/fixtures/src"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ["bin/**"], languageOptions: { sourceType: "commonjs" } },
  {
    files: ["src/**/*.ts"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: {
      parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname },
    },
    rules: {
      "no-console": "error",
      "@typescript-eslint/unbound-method": "off",
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true }],
    },
  },
  {
    // Types are left to the type checker here, as a second program would double the linter's time.
    files: ["src/explore/page/**/*.{ts,tsx}"],
    extends: [tseslint.configs.recommended, tseslint.configs.disableTypeChecked],
    languageOptions: { globals: globals.browser },
  },
  {
    // In AssemblyScript a literal has 64 bits, and an enum is an i32.
    files: [
      "src/disasm/engine/wasm/**",
      "src/macho/file/scans/**",
      "src/cli/parse/macho/rows/wasm/**",
      "src/demangle/native/reader/**",
    ],
    rules: { "no-loss-of-precision": "off", "@typescript-eslint/no-unsafe-enum-comparison": "off" },
  },
  {
    // A register is a number, and some have names. Flags are sums of an enum's members.
    files: ["src/disasm/x86/**", "src/disasm/analysis/flow/**"],
    rules: { "@typescript-eslint/no-unsafe-enum-comparison": "off" },
  },
  {
    files: ["src/**/*.ts"],
    plugins: { structure },
    settings: { root: import.meta.dirname },
    rules: {
      "structure/layers": ["error", { layers: LAYERS, unknownTo: UNKNOWN_TO }],
      "structure/no-circles": "error",
      "structure/folder-size": ["error", { most: 15, tables: TABLES_OF_DATA }],
    },
  },
  {
    files: ["src/*/**/*.ts"],
    ignores: ["src/cli/**"],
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
