// The rest of libc++abi: new and delete, guards, dynamic_cast, and the standard exception classes.
import { type FunctionTable, functions, type VariableTable } from "../abi/signature.js";
import { type Jump, type Task, waitUntil } from "../abi/tasks.js";
import { abort } from "../cpu/fault.js";
import type { Process } from "../kernel/process.js";
import { throwStandard } from "./exceptions.js";
import { dynamicCast, KINDS, kindSymbol, kindTable } from "./type-info.js";

/** Each class in std, with its base. */
const CLASSES: Readonly<Record<string, string>> = {
  exception: "",
  bad_alloc: "exception",
  bad_cast: "exception",
  bad_typeid: "exception",
  bad_exception: "exception",
  bad_array_new_length: "bad_alloc",
  logic_error: "exception",
  domain_error: "logic_error",
  invalid_argument: "logic_error",
  length_error: "logic_error",
  out_of_range: "logic_error",
  runtime_error: "exception",
  range_error: "runtime_error",
  overflow_error: "runtime_error",
  underflow_error: "runtime_error",
};
const FUNDAMENTAL_TYPES = [..."vbwcahstijlmxynofde", "Dn", "Ds", "Di", "Du"];
/** libc++ keeps a message after its length, its room and its count of other owners. */
const MESSAGE = { header: 24, owners: -8 };

const mangled = (name: string): string => `St${name.length}${name}`;
/** The class whose `what` gives a message, if this one has a message. */
const messageOwner = (name: string): string | undefined =>
  [name, CLASSES[name]].find((one) => one === "logic_error" || one === "runtime_error");

function classFunctions(name: string): FunctionTable {
  const [prefix, owner] = [`_ZN${mangled(name)}`, messageOwner(name)];
  function destroy(c: Process, object: number): number {
    const message = owner && c.memory.pointer(object + 8);
    if (message && c.memory.i32(message + MESSAGE.owners) === 0) c.heap.free(message - MESSAGE.header);
    else if (message) c.memory.set32(message + MESSAGE.owners, c.memory.i32(message + MESSAGE.owners) - 1);
    return object;
  }
  const text = name.endsWith("length") ? name : `std::${name}`;
  return {
    [`void* ${prefix}D1Ev|${prefix}D2Ev(void*)`]: destroy,
    [`void ${prefix}D0Ev(void*)`]: (c, object: number) => c.heap.free(destroy(c, object)),
    [`char* _ZNK${mangled(name)}4whatEv(void*)`]: (c, object: number) => (owner ? c.memory.pointer(object + 8) : text),
    ...(!owner && {
      [`void* ${prefix}C1Ev|${prefix}C2Ev(void*)`]: (c: Process, object: number) => (
        c.memory.set64(object, c.variable(`_ZTV${mangled(name)}`) + 16),
        object
      ),
    }),
  };
}

const create = (c: Process, size: number, alignment?: number): number | Jump | Task<never> =>
  c.heap.allocate(size, alignment) || throwStandard(c, "St9bad_alloc");
const DELETES = ["_ZdlPv", "_ZdaPv"].flatMap((name) =>
  ["", "m", "St11align_val_t", "mSt11align_val_t", "RKSt9nothrow_t"].map((rest) => name + rest),
);

export const CXX_RUNTIME: FunctionTable = {
  ...Object.fromEntries(Object.keys(CLASSES).flatMap((name) => Object.entries(classFunctions(name)))),
  [`void ${DELETES.join("|")}(void*)`]: (c, block: number) => c.heap.free(block),
  ...functions({
    "void* _Znwm|_Znam(size_t)": create,
    "void* _ZnwmSt11align_val_t|_ZnamSt11align_val_t(size_t, size_t)": create,
    "void* _ZnwmRKSt9nothrow_t|_ZnamRKSt9nothrow_t(size_t)": (c, size) => c.allocate(size),
    "void* __dynamic_cast(void*, void*, void*)": dynamicCast,
    "void __cxa_pure_virtual|__cxa_deleted_virtual()": () => abort("a pure virtual function was called"),
    // A guard's first byte says that the work is done, and its second that it has begun.
    *"int __cxa_guard_acquire(void*)"({ memory }, guard) {
      while (memory.u8(guard + 1) !== 0) yield* waitUntil(() => memory.peek(guard + 1, 1)[0] === 0);
      return memory.u8(guard) === 0 && (memory.fill(guard + 1, 1, 1), true);
    },
    "void __cxa_guard_release(void*)": (c, guard) => c.memory.write(guard, Uint8Array.of(1, 0)),
    "void __cxa_guard_abort(void*)": (c, guard) => c.memory.fill(guard + 1, 1, 0),
  }),
};

function classVariables([name, base]: [string, string]): VariableTable {
  const type = mangled(name);
  return {
    [`_ZTI${type}`]: (c) =>
      c.reserveWords(
        kindTable(c, base ? "20__si_class" : "17__class"),
        c.constant(type),
        base ? c.variable(`_ZTI${mangled(base)}`) : 0,
      ),
    [`_ZTV${type}`]: (c) =>
      c.reserveWords(
        0,
        c.variable(`_ZTI${type}`),
        ...[`__ZN${type}D1Ev`, `__ZN${type}D0Ev`, `__ZNK${type}4whatEv`].map((symbol) => c.runtime.slot(symbol)),
      ),
  };
}

function typeVariables(type: string): VariableTable {
  const pointer =
    (prefix: string, flags: number) =>
    (c: Process): number =>
      c.reserveWords(kindTable(c, "19__pointer"), c.constant(prefix + type), flags, c.variable(`_ZTI${type}`));
  return {
    [`_ZTI${type}`]: (c) => c.reserveWords(kindTable(c, "23__fundamental"), c.constant(type)),
    [`_ZTIP${type}`]: pointer("P", 0),
    [`_ZTIPK${type}`]: pointer("PK", 1),
  };
}

export const CXX_VARIABLES: VariableTable = Object.fromEntries(
  [
    ...KINDS.map((kind) => ({ [kindSymbol(kind)]: (c: Process) => c.reserve(64) })),
    ...Object.entries(CLASSES).map(classVariables),
    ...FUNDAMENTAL_TYPES.map(typeVariables),
  ].flatMap((table) => Object.entries(table)),
);
