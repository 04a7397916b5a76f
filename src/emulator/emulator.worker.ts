// The emulator's own process. Unicorn is C, and a hostile program can make it abort: that must not end the debugger.
import { MachScopeError } from "../support/errors.js";
import type { Answer, Question } from "./emulator-process.js";
import { Machine, type StartRequest } from "./machine.js";

let machine: Machine | undefined;

function answer({ name, args }: Question): Answer {
  try {
    // The first question starts the machine.
    machine ??= new Machine(args[0] as StartRequest);
    return { value: Reflect.apply(machine[name], machine, args), residentBytes: process.memoryUsage.rss() };
  } catch (error) {
    if (!(error instanceof MachScopeError)) throw error;
    const { code, message, structure, offset, value } = error;
    return { error: { code, message, structure, offset, value } };
  }
}

process.on("message", (question: Question) => process.send?.(answer(question), () => undefined));
