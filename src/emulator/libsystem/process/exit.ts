// The ways for a program to end, and setjmp.h.
import { functions } from "../../abi/signature.js";
import { callBack, Exit, Jump, type Task } from "../../abi/tasks.js";
import { abort } from "../../cpu/fault.js";
import { REGISTER } from "../../cpu/unicorn.js";
import type { Process } from "../../kernel/process.js";
import { Mappings } from "../files/mman.js";
import { print, standardStream, Streams } from "../stdio/streams.js";

export class ExitHandlers {
  readonly list: (readonly [target: number, argument: bigint])[] = [];
}

/** The last first. One may add more. */
export function* runHandlers(list: ExitHandlers["list"]): Task {
  for (let handler = list.pop(); handler; handler = list.pop()) yield* callBack(...handler);
}

function exitAtOnce(c: Process, status: number): never {
  c.part(Mappings).syncAll();
  throw new Exit({ exitCode: status & 0xff });
}

export function* exit(c: Process, status: number): Task {
  yield* runHandlers(c.threads.current.destructors);
  yield* runHandlers(c.part(ExitHandlers).list);
  c.part(Streams).flushAll();
  exitAtOnce(c, status);
}

/** What a call must keep, in the order of a jmp_buf: x19 to x28, fp, lr, sp, and d8 to d15. The signal mask follows. */
const KEPT = [
  ...Array.from({ length: 10 }, (_, index) => REGISTER.x0 + 19 + index),
  ...[REGISTER.fp, REGISTER.lr, REGISTER.sp],
  ...Array.from({ length: 8 }, (_, index) => REGISTER.d0 + 8 + index),
];

function save(c: Process, to: number, savesMask: number): void {
  c.memory.set64(to, ...KEPT.map((register) => c.cpu.read(register)), savesMask ? c.threads.current.signalMask : -1);
}

function restore(c: Process, from: number, value: number): Jump {
  const mask = c.memory.long(from + 8 * KEPT.length);
  for (const [index, register] of KEPT.entries()) c.cpu.write(register, c.memory.u64(from + 8 * index));
  if (mask >= 0) c.threads.current.signalMask = mask;
  c.cpu.setX(0, value || 1);
  return new Jump(Number(c.cpu.read(REGISTER.lr)));
}

export const EXIT = functions({
  "void exit(int)": exit,
  "void _exit|_Exit(int)": exitAtOnce,
  "int atexit(callback)": (c, target) => void c.part(ExitHandlers).list.push([target, 0n]),
  "int __cxa_atexit(callback, uintptr_t)": (c, ...handler) => void c.part(ExitHandlers).list.push(handler),
  "int _tlv_atexit|__cxa_thread_atexit(callback, uintptr_t)": (c, ...handler) =>
    void c.threads.current.destructors.push(handler),
  "void abort()": (c) => (c.part(Streams).flushAll(), abort("the program called it")),
  "void __assert_rtn(const char*, const char*, int, const char*)"(c, name, file, line, test) {
    print(standardStream(c, 2), `Assertion failed: (${test}), function ${name}, file ${file}, line ${line}.\n`);
    c.part(Streams).flushAll();
    abort("an assertion failed");
  },
  "void __stack_chk_fail()": () => abort("the stack was overwritten"),
  // The stack is all mapped, so there is nothing to probe.
  "void __chkstk_darwin|___chkstk_darwin()": () => undefined,
  "int setjmp(jmp_buf*)": (c, to) => save(c, to, 1),
  "int _setjmp(jmp_buf*)": (c, to) => save(c, to, 0),
  "int sigsetjmp(jmp_buf*, int)": save,
  "void longjmp|_longjmp|siglongjmp(jmp_buf*, int)": restore,
});
