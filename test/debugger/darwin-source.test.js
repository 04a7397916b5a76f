// What only Darwin's programs have, laid out by hand as XNU and the Objective-C runtime would, and run in the emulator.
import { expect, test } from "vitest";
import { emulated, needUnicorn } from "../support/emulator.js";
import { scratchFile } from "../support/scratch.js";
import { compile, link, stubLibrary } from "../support/toolchain.js";
import { needTools } from "../support/tools.js";
import { nameOf, stopAt } from "./source-suite.js";

/** The offsets are those of user_sigframe64: a siginfo of 104 bytes, a ucontext of 56, and then the machine's state. */
const SYSTEM = `
.globl _interrupted, _objc_msgSend
_interrupted:
  mov x9, sp
  sub sp, sp, #1024
  add x10, sp, #160
  str x10, [sp, #152]
  stp x29, x30, [x10, #16 + 29 * 8]
  adr x11, 1f
  stp x9, x11, [x10, #16 + 31 * 8]
  mov x29, #0
  mov x30, #0
  b __sigtramp
1: ret
__sigtramp:
  stp x29, x30, [sp, #-16]!
  mov x29, sp
  bl _handler
  brk #1
_objc_msgSend:
  ldr x16, [x0]
  br x16
`;

const PROGRAM = `void interrupted(void);
int objc_msgSend(void *, const char *);
int layout(void *self, const char *selector) __asm__("-[View layout]");
int other(void *self, const char *selector) __asm__("-[Cell(Extra) layout]");
int layout(void *self, const char *selector) {
  return 1;
}
int other(void *self, const char *selector) {
  return 2;
}
void handler(void) {}
int main(void) {
  void *object[] = {other};
  objc_msgSend(object, "layout");
  interrupted();
}`;

async function started(context) {
  needUnicorn(context);
  needTools(context, "clang", "ld64.lld");
  const objects = [
    compile(scratchFile("program.c", PROGRAM), { flags: ["-g", "-fno-stack-protector"] }),
    compile(scratchFile("system.s", SYSTEM)),
  ];
  return (await emulated(context, link([...objects, stubLibrary("/usr/lib/libSystem.B.dylib", ["_write"])]))).session;
}

test("a backtrace goes through _sigtramp to the leaf that was interrupted", async (context) => {
  const session = await started(context);
  await stopAt(session, "handler");
  const frames = await session.frames(4);
  expect(frames.map(nameOf)).toEqual(["handler", "_sigtramp", "interrupted", "main"]);
  expect(frames[2].wasInterrupted).toBe(true);
});

test("a selector stops in each method that has it, and a step goes through objc_msgSend", async (context) => {
  const session = await started(context);
  expect((await session.setBreakpoint({ selector: "layout" }, { isEnabled: false })).addresses).toHaveLength(2);
  expect((await session.setBreakpoint("-[Cell layout]", { isEnabled: false })).addresses).toHaveLength(1);
  await stopAt(session, "program.c:14");
  expect((await session.stepLine()).location).toMatchObject({ name: "-[Cell(Extra) layout]", source: { line: 9 } });
});
