import { emulate } from "../../../../src/debugger/targets/emulated/target.js";
import { needUnicorn } from "../../../support/emulator.js";
import { arm64MachOProgram } from "../../debuggee.js";
import { sharedSuite } from "../../shared-suite.js";

sharedSuite("the emulator", {
  program: arm64MachOProgram(),
  start(path, args, context) {
    needUnicorn(context);
    return emulate(path, args, { slide: 0x2a4000n });
  },
  skips: { detach: "an emulated program ends with its session, and can make no file" },
});
