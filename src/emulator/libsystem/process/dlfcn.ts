// dlfcn.h and mach-o/dyld.h, initializers, and thread-local variables.
import { MachScopeError } from "../../../support/errors.js";
import { cached } from "../../../support/cached.js";
import { hex } from "../../../support/text.js";
import { errnoIn } from "../../abi/errno.js";
import { functions } from "../../abi/signature.js";
import { callBack, letOthersRun, type Task } from "../../abi/tasks.js";
import { abort } from "../../cpu/fault.js";
import { PAGE_SIZE, RUNTIME_START } from "../../cpu/layout.js";
import { REGISTER } from "../../cpu/unicorn.js";
import { hostText, programPath, programText } from "../../kernel/paths.js";
import type { Process } from "../../kernel/process.js";
import { firstIn } from "../../loader/binding.js";
import type { Dependency, LoadedImage } from "../../loader/image.js";
import { ObjcRuntime } from "../../objc/classes.js";
import { copyBounded } from "../text/string.js";
import { ExitHandlers } from "./exit.js";

/** The debugger has a breakpoint here, to learn of new images. */
export const IMAGE_NOTIFIER = "_lldb_image_notifier";
const [NEXT, DEFAULT, SELF, MAIN_ONLY] = [-1, -2, -3, -5];
const RTLD_NOLOAD = 0x10;

export interface Initializer {
  readonly name: string;
  readonly target: number;
  readonly args: readonly number[];
}

/** Those of this image and its libraries that have not been taken yet, in order. +load methods come first in each. */
export function takeInitializers(c: Process, root: LoadedImage): Initializer[] {
  return c.loader.takeUninitialized(root).flatMap((image) => {
    c.part(ExitHandlers).list.push(...c.loader.functionsOf(image, "terminator").map((target) => [target, 0n] as const));
    const plain = c.loader.functionsOf(image, "initializer").map((target) => {
      const name = image.binary.symbolAt(BigInt(target) - image.slide)?.name ?? hex(target);
      return { name, target, args: c.mainArguments };
    });
    return [...c.part(ObjcRuntime).register(image), ...plain];
  });
}

class LastError {
  text: string | undefined;
}

const failed = (c: Process, text: string): number => ((c.part(LastError).text = text), 0);
const callerOf = (c: Process): LoadedImage => c.loader.imageAt(Number(c.cpu.read(REGISTER.lr))) ?? c.loader.main;

/** The program chooses this path as it runs, so it must be one that the program can see. */
function visibleFile(c: Process, path: string): string | undefined {
  try {
    const { host } = c.paths.existing(/^[a-z]:/i.test(path) ? programPath(path) : programText(path));
    return host?.toString();
  } catch (error) {
    return void errnoIn(error);
  }
}

/** A handle is the address of the image's header. */
function* open(c: Process, path: number, mode: number): Task<number> {
  if (path === 0) return DEFAULT;
  const name = c.memory.string(path);
  // Images are mapped, and their pointers signed, between runs of the CPU.
  yield* letOthersRun();
  let found: Dependency;
  try {
    found = c.loader.open(hostText(name), callerOf(c), (candidate) =>
      mode & RTLD_NOLOAD ? undefined : visibleFile(c, candidate),
    );
  } catch (error) {
    if (!(error instanceof MachScopeError)) throw error;
    return failed(c, `dlopen(${name}): ${programText(error.message)}`);
  }
  if (found === "missing") return failed(c, `dlopen(${name}): no such library in a shared folder`);
  if (found === "system") return Number(RUNTIME_START);
  yield* callBack(c.runtime.slot(IMAGE_NOTIFIER));
  for (const { target, args } of takeInitializers(c, found)) yield* callBack(target, ...args);
  return found.start;
}

function withLibraries(image: LoadedImage): LoadedImage[] {
  const found = new Set([image]);
  for (const { dependencies } of found)
    for (const library of dependencies) if (typeof library === "object") found.add(library);
  return [...found];
}

function symbolIn(c: Process, handle: number, name: string): number {
  const { images, main } = c.loader;
  const [symbol, opened] = [`_${hostText(name)}`, c.loader.imageAt(handle)];
  const after = (skipped: number): LoadedImage[] => images.slice(images.indexOf(callerOf(c)) + skipped);
  const scopes: Partial<Record<number, LoadedImage[]>> = {
    [NEXT]: after(1),
    [DEFAULT]: images,
    [SELF]: after(0),
    [MAIN_ONLY]: [main],
  };
  const definition = firstIn(opened ? withLibraries(opened) : (scopes[handle] ?? []), symbol);
  if (typeof definition === "number") return definition;
  if (c.library.variables.has(symbol)) return c.variable(name);
  return c.runtime.existingSlot(symbol) ?? failed(c, `dlsym(${name}): symbol not found`);
}

/** A descriptor has the variable's offset in its third word. Each thread gets its copy at first use. */
function threadLocal(c: Process, descriptor: number): number {
  const image = c.loader.imageAt(descriptor) ?? abort("a thread-local variable is in no image");
  const copy = cached(c.threads.current.locals, image.start, () => {
    const { start, size } = image.threadLocals;
    const block = c.heap.allocate(size, PAGE_SIZE) || abort("thread-local variables pass the memory limit");
    c.memory.poke(block, c.memory.peek(start, size));
    return block;
  });
  return copy + c.memory.u32(descriptor + 16);
}

export const DLFCN = functions({
  "void* dlopen(char*, int)": open,
  "void* dlsym(long, const char*)": symbolIn,
  // No image is unloaded, which dyld allows itself too.
  "int dlclose()": () => 0,
  "char* dlerror()"(c) {
    const { text } = c.part(LastError);
    c.part(LastError).text = undefined;
    return text;
  },
  "int dladdr(callback, Dl_info*)"(c, address, to) {
    const image = c.loader.imageAt(address);
    if (!image) return 0;
    const symbol = image.binary.symbolAt(BigInt(address) - image.slide);
    const named = symbol
      ? [c.constant(programText(symbol.name.replace(/^_/, ""))), image.slid(symbol.address)]
      : [0, 0];
    c.memory.set64(to, c.constant(programPath(image.path)), image.start, ...named);
    return 1;
  },
  "uint32_t _dyld_image_count()": (c) => c.loader.images.length,
  "void* _dyld_get_image_header(uint32_t)": (c, index) => c.loader.images.at(index)?.start,
  "intptr_t _dyld_get_image_vmaddr_slide(uint32_t)": (c, index) => c.loader.images.at(index)?.slide,
  "char* _dyld_get_image_name(uint32_t)": ({ loader: { images } }, index) =>
    index < images.length && programPath(images[index].path),
  "int _NSGetExecutablePath(char*, uint32_t*)"(c, to, size) {
    const [path, room] = [programPath(c.loader.main.path), c.memory.u32(size)];
    return copyBounded(c, to, path, room) < room ? 0 : (c.memory.set32(size, path.length + 1), -1);
  },
  "void* _tlv_bootstrap(void*)": threadLocal,
  "void lldb_image_notifier()": () => undefined,
});
