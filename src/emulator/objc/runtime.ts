// The functions of libobjc that compiled code calls, and NSObject.
import { cached } from "../../support/cached.js";
import { type FunctionTable, functions } from "../abi/signature.js";
import { callBack, Jump, notServed, type Task } from "../abi/tasks.js";
import { abort } from "../cpu/fault.js";
import type { Process } from "../kernel/process.js";
import { lineOf, type ObjcClass, ObjcRuntime } from "./classes.js";
import {
  allocate,
  autorelease,
  dispose,
  initialize,
  methodName,
  Objects,
  release,
  retain,
  send,
  sendForObject,
} from "./objects.js";

const classOf = (c: Process, object: number): ObjcClass => c.part(ObjcRuntime).classOf(object);
const classAt = (c: Process, address: number): ObjcClass => c.part(ObjcRuntime).at(address);

/** Goes on in the method, with the caller's registers and stack. */
function dispatch(c: Process, receiver: number, start: ObjcClass, selector: string): Jump {
  const { address } = c.part(ObjcRuntime).methodFor(start, selector) ?? notServed(methodName(start, selector));
  c.cpu.setX(0, receiver);
  return new Jump(address);
}

function* dispatchFirst(c: Process, receiver: number, isa: ObjcClass, selector: string): Task<Jump> {
  const { cpu } = c;
  const [integers, vectors] = [[...cpu.argumentRegisters(), cpu.x(8)], Object.entries(cpu.vectors()).slice(0, 8)];
  yield* initialize(c, isa.isMeta ? classAt(c, receiver) : isa);
  integers.forEach((value, index) => cpu.setX(index, value));
  for (const [name, bytes] of vectors) if (bytes) cpu.setVector(name, bytes);
  return dispatch(c, receiver, isa, selector);
}

function messageSend(c: Process, receiver: number, selector: string): number | Jump | Task<Jump> {
  if (receiver !== 0) {
    const isa = classOf(c, receiver);
    return (isa.isInitialized ? dispatch : dispatchFirst)(c, receiver, isa, selector);
  }
  c.cpu.setX(1, 0);
  for (const index of [0, 1, 2, 3]) c.cpu.setFloat(index, "double", 0);
  return 0;
}

function* create(c: Process, address: number): Task<number> {
  const isa = classAt(c, address);
  const object = allocate(c, isa);
  for (const { methods } of [...lineOf(isa)].reverse()) {
    const constructor = methods.get(".cxx_construct");
    if (constructor) yield* callBack(constructor.address, object);
  }
  return object;
}

function* allocAndInit(c: Process, address: number): Task<bigint> {
  return yield* send(c, yield* sendForObject(c, address, "alloc"), "init");
}

function* storeStrong(c: Process, place: number, value: number, copies = false): Task {
  const old = c.memory.pointer(place);
  c.memory.set64(place, copies ? yield* send(c, value, "copy") : retain(c, value));
  yield* release(c, old);
}

function storeWeak(c: Process, place: number, value: number, old = c.memory.pointer(place)): number {
  const { weak, counts } = c.part(Objects);
  const kept = counts.get(value) === 0 ? 0 : value;
  weak.get(old)?.delete(place);
  if (counts.has(kept)) cached(weak, kept, () => new Set()).add(place);
  c.memory.set64(place, kept);
  return kept;
}

export const isKindOf = (c: Process, object: number, wanted: number): boolean =>
  object !== 0 && [...lineOf(classOf(c, object))].some(({ address }) => address === wanted);
const ownClass = (c: Process, object: number): number =>
  object && (classOf(c, object).isMeta ? object : classOf(c, object).address);
const responds = (c: Process, object: number, selector: string): boolean =>
  object !== 0 && c.part(ObjcRuntime).methodFor(classOf(c, object), selector) !== undefined;
const retainAndAutorelease = (c: Process, object: number): number => autorelease(c, retain(c, object));

/** Newer compilers name the register that holds the object. */
const BY_REGISTER: FunctionTable = Object.fromEntries(
  [...Array(29).keys()].flatMap((index) => [
    [`id objc_retain_x${index}()`, (c: Process) => retain(c, Number(c.cpu.x(index)))],
    [`void objc_release_x${index}()`, (c: Process) => release(c, Number(c.cpu.x(index)))],
  ]),
) as FunctionTable;

export const OBJC_RUNTIME: FunctionTable = {
  ...BY_REGISTER,
  ...functions({
    "id objc_msgSend(id, const char*)": messageSend,
    "id objc_msgSendSuper(objc_super*, const char*)": (c, record, selector) =>
      dispatch(c, c.memory.pointer(record), classAt(c, c.memory.pointer(record + 8)), selector),
    "id objc_msgSendSuper2(objc_super*, const char*)": (c, record, selector) =>
      dispatch(
        c,
        c.memory.pointer(record),
        classAt(c, c.memory.pointer(record + 8)).superclass ?? abort("a root class sends to super"),
        selector,
      ),
    "id objc_alloc|objc_allocWithZone(Class)": (c, address) => send(c, address, "alloc"),
    "id objc_alloc_init(Class)": allocAndInit,
    "id objc_opt_new(Class)": (c, address) => send(c, address, "new"),
    "id objc_opt_self(id)": (c, object) => send(c, object, "self"),
    "Class objc_opt_class(id)": (c, object) => send(c, object, "class"),
    "bool objc_opt_isKindOfClass(id, Class)": isKindOf,
    "bool objc_opt_respondsToSelector(id, const char*)": responds,
    "id objc_retain|objc_retainAutoreleasedReturnValue|objc_claimAutoreleasedReturnValue|CFRetain(id)": retain,
    "id objc_unsafeClaimAutoreleasedReturnValue(id)": (_, object) => object,
    "void objc_release|CFRelease(id)": release,
    "id objc_autorelease|objc_autoreleaseReturnValue(id)": autorelease,
    "id objc_retainAutorelease|objc_retainAutoreleaseReturnValue(id)": retainAndAutorelease,
    "void* objc_autoreleasePoolPush()": (c) => c.part(Objects).pool.length + 1,
    *"void objc_autoreleasePoolPop(size_t)"(c, mark) {
      const { pool } = c.part(Objects);
      while (pool.length >= Math.max(1, mark)) yield* release(c, pool.pop() ?? 0);
    },
    "void objc_storeStrong(id*, id)": storeStrong,
    "id objc_initWeak(id*, id)": (c, place, value) => storeWeak(c, place, value, 0),
    "id objc_storeWeak(id*, id)": storeWeak,
    "void objc_destroyWeak(id*)": (c, place) => storeWeak(c, place, 0),
    "void objc_copyWeak(id*, id*)": (c, to, from) => storeWeak(c, to, c.memory.pointer(from), 0),
    "void objc_moveWeak(id*, id*)": (c, to, from) => (
      storeWeak(c, to, c.memory.pointer(from), 0),
      storeWeak(c, from, 0)
    ),
    "id objc_loadWeakRetained(id*)": (c, place) => retain(c, c.memory.pointer(place)),
    "id objc_loadWeak(id*)": (c, place) => retainAndAutorelease(c, c.memory.pointer(place)),
    "id objc_getProperty(id, SEL, long)": (c, self, _, offset) =>
      retainAndAutorelease(c, c.memory.pointer(self + offset)),
    "void objc_setProperty(id, SEL, long, id, int, int)": (c, self, _, offset, value, _isAtomic, copies) =>
      storeStrong(c, self + offset, value, (copies & 0xff) !== 0),
    "void objc_setProperty_atomic|objc_setProperty_nonatomic(id, SEL, id, long)": (c, self, _, value, offset) =>
      storeStrong(c, self + offset, value),
    "void objc_setProperty_atomic_copy|objc_setProperty_nonatomic_copy(id, SEL, id, long)": (
      c,
      self,
      _,
      value,
      offset,
    ) => storeStrong(c, self + offset, value, true),
    "void objc_copyStruct(void*, void*, size_t)": ({ memory }, to, from, size) =>
      memory.write(to, memory.read(from, size)),
    "int objc_sync_enter|objc_sync_exit()": (c) => (c.threads.living.length > 1 ? notServed() : 0),
    "void objc_enumerationMutation()": () => abort("a collection was changed while it was enumerated"),
    "Class objc_getClass|objc_lookUpClass(const char*)": (c, name) => c.part(ObjcRuntime).named(name)?.address,
    "Class object_getClass(id)": (c, object) => object && classOf(c, object).address,
    "char* class_getName(Class)": (c, address) => (address ? classAt(c, address).name : "nil"),
    "Class class_getSuperclass(Class)": (c, address) => address && classAt(c, address).superclass?.address,
    "SEL sel_registerName|sel_getUid(const char*)": (c, name) => c.part(ObjcRuntime).selector(name),
    "char* sel_getName(SEL)": (_, selector) => selector,

    "id +[NSObject alloc|allocWithZone:](Class)": create,
    "id +[NSObject new](Class)": allocAndInit,
    "Class +[NSObject superclass](Class)": (c, address) => classAt(c, address).superclass?.address,
    "id -[NSObject init|self](id)": (_, self) => self,
    "void -[NSObject dealloc](id)": dispose,
    "id -[NSObject retain](id)": retain,
    "void -[NSObject release](id)": release,
    "id -[NSObject autorelease](id)": autorelease,
    "id -[NSObject copy](id)": (c, self) => send(c, self, "copyWithZone:", 0),
    "id -[NSObject mutableCopy](id)": (c, self) => send(c, self, "mutableCopyWithZone:", 0),
    "Class -[NSObject class](id)": ownClass,
    "Class -[NSObject superclass](id)": (c, self) => classOf(c, self).superclass?.address,
    "bool -[NSObject isKindOfClass:](id, SEL, Class)": (c, self, _, wanted) => isKindOf(c, self, wanted),
    "bool -[NSObject isMemberOfClass:](id, SEL, Class)": (c, self, _, wanted) => classOf(c, self).address === wanted,
    "bool -[NSObject respondsToSelector:](id, SEL, const char*)": (c, self, _, selector) => responds(c, self, selector),
    "id -[NSObject performSelector:|performSelector:withObject:|performSelector:withObject:withObject:](id, SEL, const char*, uintptr_t, uintptr_t)":
      (c, self, _, selector, ...args) => send(c, self, selector, ...args),
  }),
};
