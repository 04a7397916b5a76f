// C++ exceptions, as libc++abi and libunwind give them. An exception is known everywhere by the address of its object.
import { cached } from "../../support/cached.js";
import { functions } from "../abi/signature.js";
import { callBack, Jump, type Task } from "../abi/tasks.js";
import { abort } from "../cpu/fault.js";
import type { Process } from "../kernel/process.js";
import type { Thread } from "../kernel/threads.js";
import { caught, typeName } from "./type-info.js";
import { type Frame, framesOf, siteOf } from "./unwinding.js";

interface Thrown {
  readonly type: number;
  readonly destructor: number;
  references: number;
  /** What the handler that was chosen gets. */
  adjusted: number;
}

class Exceptions {
  readonly thrown = new Map<number, Thrown>();
  readonly threads = new Map<Thread, { readonly handled: number[]; uncaught: number }>();
  terminateHandler = 0;
}

const ofThread = (c: Process): { readonly handled: number[]; uncaught: number } =>
  cached(c.part(Exceptions).threads, c.threads.current, () => ({ handled: [], uncaught: 0 }));
const thrownAt = (c: Process, object: number): Thrown =>
  c.part(Exceptions).thrown.get(object) ?? abort("an exception is used that was not thrown");

function* terminate(c: Process): Task<never> {
  const [{ terminateHandler }, object] = [c.part(Exceptions), ofThread(c).handled.at(-1)];
  if (terminateHandler !== 0) yield* callBack(terminateHandler);
  return abort(
    object
      ? `an exception of type ${typeName(c, thrownAt(c, object).type)} was not caught`
      : "std::terminate was called",
  );
}

/** The innermost frame that has a handler for it, or with `cleansUp` a clean-up. */
function landing(
  c: Process,
  object: number,
  cleansUp: boolean,
): { frame: Frame; pad: number; selector: number } | undefined {
  const exception = thrownAt(c, object);
  for (const frame of framesOf(c)) {
    const site = siteOf(c, frame);
    if (!site) return undefined;
    for (const { selector, type } of site.actions) {
      const adjusted = selector > 0 ? caught(c, exception.type, object, type) : undefined;
      if (adjusted === undefined) continue;
      exception.adjusted = adjusted;
      return { frame, pad: site.landingPad, selector };
    }
    if (cleansUp && site.actions.some(({ selector }) => selector === 0))
      return { frame, pad: site.landingPad, selector: 0 };
  }
  return undefined;
}

function resume(c: Process, object: number): Jump | Task<never> {
  const found = landing(c, object, true);
  if (!found) return (ofThread(c).handled.push(object), terminate(c));
  for (const [register, value] of found.frame.registers) c.cpu.write(register, value);
  c.cpu.setX(0, object);
  c.cpu.setX(1, found.selector);
  return new Jump(found.pad);
}

/** Nothing is unwound unless something catches it, so that the debugger stops at the throw. */
function raise(c: Process, object: number): Jump | Task<never> {
  const isCaught = landing(c, object, false) !== undefined;
  thrownAt(c, object).references++;
  ofThread(c).uncaught++;
  return isCaught ? resume(c, object) : (ofThread(c).handled.push(object), terminate(c));
}

function describe(c: Process, object: number, type: number, destructor: number): number {
  c.part(Exceptions).thrown.set(object, { type, destructor, references: 0, adjusted: object });
  return object;
}

function* release(c: Process, object: number): Task {
  const exception = object === 0 ? undefined : thrownAt(c, object);
  if (!exception || --exception.references > 0) return;
  if (exception.destructor !== 0) yield* callBack(exception.destructor, object);
  c.part(Exceptions).thrown.delete(object);
  c.heap.free(object);
}

const allocate = (c: Process, size: number): number =>
  c.heap.allocate(size) || abort("there is no memory for an exception");
const retain = (c: Process, object: number): number => (object && thrownAt(c, object).references++, object);

/** One of the standard classes that holds nothing, by its mangled name. */
export function throwStandard(c: Process, name: string): Jump | Task<never> {
  const object = c.reserve(8);
  c.memory.set64(object, c.variable(`_ZTV${name}`) + 16);
  // It is not in the heap, which may be full, so one reference is never given up.
  return raise(c, retain(c, describe(c, object, c.variable(`_ZTI${name}`), 0)));
}

export const CXX_EXCEPTIONS = functions({
  "void* __cxa_allocate_exception(size_t)": allocate,
  "void __cxa_free_exception(void*)": (c, object) => c.heap.free(object),
  "void* __cxa_init_primary_exception(void*, void*, callback)": describe,
  "void __cxa_throw(void*, void*, callback)": (c, ...thrown) => raise(c, describe(c, ...thrown)),
  "void __cxa_rethrow()": (c) =>
    ofThread(c).handled.length > 0 ? raise(c, ofThread(c).handled.at(-1) ?? 0) : terminate(c),
  "void __cxa_rethrow_primary_exception(void*)": (c, object) => object && raise(c, object),
  "void _Unwind_Resume(void*)": resume,
  "void* __cxa_get_exception_ptr(void*)": (c, object) => thrownAt(c, object).adjusted,
  "void* __cxa_begin_catch(void*)"(c, object) {
    ofThread(c).handled.push(object);
    ofThread(c).uncaught--;
    return thrownAt(c, object).adjusted;
  },
  "void __cxa_end_catch()": (c) => release(c, ofThread(c).handled.pop() ?? 0),
  "void* __cxa_current_primary_exception()": (c) => retain(c, ofThread(c).handled.at(-1) ?? 0),
  "void __cxa_increment_exception_refcount(void*)": retain,
  "void __cxa_decrement_exception_refcount(void*)": release,
  "unsigned __cxa_uncaught_exceptions()": (c) => ofThread(c).uncaught,
  "void __cxa_bad_cast()": (c) => throwStandard(c, "St8bad_cast"),
  "void __cxa_bad_typeid()": (c) => throwStandard(c, "St10bad_typeid"),
  "void __cxa_throw_bad_array_new_length()": (c) => throwStandard(c, "St20bad_array_new_length"),
  "void _ZSt9terminatev|__cxa_call_terminate()": terminate,
  "void* _ZSt13set_terminatePFvvE(callback)"(c, handler) {
    const { terminateHandler } = c.part(Exceptions);
    c.part(Exceptions).terminateHandler = handler;
    return terminateHandler;
  },
});
