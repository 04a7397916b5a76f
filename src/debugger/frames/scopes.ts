// Gives the scope in which to work out an expression.
import type { Module } from "../images/module.js";
import type { Site } from "../images/module-source.js";
import type { MachineFrame } from "../unwind/frame.js";
import type { ProcessState } from "./frame-machine.js";
import { FrameScope } from "./frame-scope.js";
import type { Frame, Stack } from "./stack.js";

const MAX_SEARCHED_FRAMES = 10_000;

export class Scopes {
  readonly #process: ProcessState;
  readonly #stack: Stack;

  constructor(process: ProcessState, stack: Stack) {
    this.#process = process;
    this.#stack = stack;
  }

  of(frame: Frame): FrameScope {
    return new FrameScope(this.#process, frame);
  }

  async selected(thread: number): Promise<FrameScope> {
    return this.of(await this.#stack.at(thread, this.#stack.selected));
  }

  async innermost(thread: number, hiddenCalls = 0): Promise<FrameScope> {
    return this.of({ ...(await this.#stack.top(thread)), depth: hiddenCalls });
  }

  /** That of the call whose caller has this sp, or else the innermost. */
  async owning(thread: number, callerSp: bigint | undefined): Promise<FrameScope> {
    const top = await this.#stack.top(thread);
    let machine: MachineFrame | undefined = top.machine;
    for (
      let count = 0;
      callerSp !== undefined && machine && machine.sp <= callerSp && count < MAX_SEARCHED_FRAMES;
      count++
    ) {
      if ((await machine.address()) === callerSp) return this.of({ thread, machine, depth: 0 });
      machine = await machine.caller();
    }
    return this.of(top);
  }

  /** For code that no thread has reached: it knows names, and no values. */
  atSite(thread: number, site?: Site & { readonly module: Module | undefined }): FrameScope {
    const { address = 0n, hiddenCalls = 0, module } = site ?? {};
    const nothing = (): Promise<undefined> => Promise.resolve(undefined);
    const machine = {
      pc: address,
      inside: address,
      sp: 0n,
      module,
      registers: {},
      isTop: false,
      address: nothing,
      caller: nothing,
    };
    return this.of({ thread, machine, depth: hiddenCalls });
  }
}
