const BIN = "test/fixtures/bin";

/** For each program in dist/cli, the command lines whose bytecode is saved. "main" has every command. */
export const TYPICAL_RUNS = {
  main: ["help", "--help"],
  parse: [
    "parse examples/sample",
    `parse ${BIN}/shared-cache`,
    "parse examples/sample --all",
    `parse ${BIN}/shared-cache --json`,
    `parse ${BIN}/libmangled.dylib --symbols`,
    `parse ${BIN}/libshapes-stripped.dylib --objc`,
    `parse ${BIN}/swift-chains.dylib --swift`,
    `parse ${BIN}/libloader-opcodes.dylib --fixups --exports`,
  ],
  disasm: [
    ...["libflow", "libmangled", "libshapes-opcodes"].map((name) => `disasm ${BIN}/${name}.dylib`),
    "disasm examples/sample --function _main",
    `disasm ${BIN}/shared-cache --library libshapes`,
  ],
  decompile: [
    "decompile examples/sample --function _main",
    `decompile ${BIN}/emulated-libc --all`,
    ...["libflow", "libmangled", "libshapes-opcodes"].map((name) => `decompile ${BIN}/${name}.dylib --all`),
  ],
  verify: ["verify examples/sample", "verify examples/sample --json"],
  symbolicate: [
    `symbolicate --image ${BIN}/crasher.dwarf 0x100000330 0x100000370 0x1000003b0 0x1000003c8`,
    `symbolicate --image ${BIN}/libmangled.dylib 0x378 0x3a8`,
  ],
};
