// The Objective-C classes of the process, read from its memory once the fixups are made.
import { cached } from "../../support/cached.js";
import { Fault, abort } from "../cpu/fault.js";
import { roundUp } from "../cpu/layout.js";
import type { Process } from "../kernel/process.js";
import type { LoadedImage } from "../loader/image.js";

const MAX_DEPTH = 256;
const CLASS = { superclass: 8, data: 32, size: 40 };
const READ_ONLY = { start: 4, size: 8, name: 24, methods: 32, ivars: 48 };
const IS_META = 1;
const RELATIVE_METHODS = 0x8000_0000;

/** The classes that we serve, each with its superclass. */
export const SYSTEM_CLASSES: Readonly<Partial<Record<string, string>>> = {
  NSObject: "",
  NSNull: "NSObject",
  NSString: "NSObject",
  NSMutableString: "NSString",
  NSData: "NSObject",
  NSMutableData: "NSData",
  NSNumber: "NSObject",
  NSConstantIntegerNumber: "NSNumber",
  NSConstantDoubleNumber: "NSNumber",
  NSConstantFloatNumber: "NSNumber",
  NSArray: "NSObject",
  NSMutableArray: "NSArray",
  NSConstantArray: "NSArray",
  NSDictionary: "NSObject",
  NSMutableDictionary: "NSDictionary",
  NSConstantDictionary: "NSDictionary",
  NSBlock: "NSObject",
  __NSStackBlock__: "NSBlock",
  __NSGlobalBlock__: "NSBlock",
  __NSMallocBlock__: "NSBlock",
};
/** NSObject's answers to these hold for a system class that we do not know. Its answers to others may not. */
const UNIVERSAL =
  /^(alloc|allocWithZone:|retain|release|autorelease|dealloc|class|self|superclass|is(Kind|Member)OfClass:)$/;

export interface Method {
  readonly address: number;
  /** Its type encoding. Undefined for one of ours. */
  readonly types?: string;
}

export interface ObjcClass {
  readonly address: number;
  readonly name: string;
  readonly isMeta: boolean;
  /** A root metaclass has none here: `methodFor` goes on to the root class. */
  readonly superclass: ObjcClass | undefined;
  readonly origin: "image" | "served" | "unknown";
  readonly methods: Map<string, Method>;
  readonly instanceSize: number;
  isInitialized: boolean;
}

export function* lineOf(start: ObjcClass | undefined): Generator<ObjcClass> {
  for (let link = start; link; link = link.superclass) yield link;
}

export class ObjcRuntime {
  readonly #c: Process;
  readonly #byAddress = new Map<number, ObjcClass>();
  readonly #byName = new Map<string, number>();
  readonly #selectors = new Map<string, number>();

  constructor(c: Process) {
    this.#c = c;
  }

  /** Makes the record of a class that we serve, and its metaclass's. */
  makeSystemClass(name: string): number {
    const [c, above] = [this.#c, SYSTEM_CLASSES[name]];
    const superclass = above ? this.named(above) : undefined;
    const [address, meta] = [c.reserve(CLASS.size), c.reserve(CLASS.size)];
    c.memory.set64(address, meta, superclass?.address ?? 0);
    c.memory.set64(meta, meta);
    const shared = { name, origin: "served", instanceSize: 8, isInitialized: true } as const;
    this.#byAddress.set(address, { ...shared, address, isMeta: false, superclass, methods: new Map() });
    this.#byAddress.set(meta, {
      ...shared,
      address: meta,
      isMeta: true,
      superclass: superclass && this.classOf(superclass.address),
      methods: new Map(),
    });
    return address;
  }

  named(name: string): ObjcClass | undefined {
    const symbol = `OBJC_CLASS_$_${name}`;
    const address =
      this.#byName.get(name) ??
      (Object.hasOwn(SYSTEM_CLASSES, name) ? this.#c.variable(symbol) : this.#c.runtime.existingSlot(`_${symbol}`));
    return address === undefined ? undefined : this.at(address);
  }

  get names(): string[] {
    return [...this.#byName.keys()];
  }

  at(address: number, depth = 0): ObjcClass {
    return this.#byAddress.get(address) ?? cached(this.#byAddress, address, () => this.#read(address, depth));
  }

  /** A class that we do not know has no memory, so its metaclass is known by the next byte's address. */
  classOf(object: number): ObjcClass {
    return this.at(this.#c.runtime.nameAt(object) === undefined ? this.#c.memory.pointer(object) : object + 1);
  }

  /** The one address for this name. */
  selector(name: string): number {
    return cached(this.#selectors, name, () => this.#c.constant(name));
  }

  methodFor(start: ObjcClass, selector: string): Method | undefined {
    const { library, runtime } = this.#c;
    const line = [...lineOf(start)];
    const root = start.isMeta ? this.named(line[line.length - 1].name) : undefined;
    let isPastUnknown = false;
    for (const { methods, name, isMeta, origin } of root ? [...line, root] : line) {
      const symbol = `${isMeta ? "+" : "-"}[${name} ${selector}]`;
      const isServed =
        origin === "served" && library.functions.has(symbol) && (!isPastUnknown || UNIVERSAL.test(selector));
      const method = methods.get(selector) ?? (isServed ? { address: runtime.slot(symbol) } : undefined);
      if (method) return method;
      isPastUnknown ||= origin === "unknown";
    }
    return undefined;
  }

  /** Takes in an image's selectors, classes and categories, and gives its +load methods. What is damaged is left out. */
  register(image: LoadedImage): { name: string; target: number; args: number[] }[] {
    const { memory } = this.#c;
    const loads: { name: string; target: number; args: number[] }[] = [];
    const each = (section: string, take: (pointer: number, slot: number) => void): void => {
      try {
        for (const slot of image.wordsOf(section)) take(memory.pointer(slot), slot);
      } catch (error) {
        if (!(error instanceof Fault)) throw error;
      }
    };
    const noteLoad = (owner: number, methods: ReadonlyMap<string, Method>): void => {
      const target = methods.get("load")?.address;
      if (target && !loads.some((load) => load.target === target))
        loads.push({ name: `+[${this.at(owner).name} load]`, target, args: [owner, this.selector("load")] });
    };
    each("__objc_selrefs", (name, slot) => {
      const address = cached(this.#selectors, memory.string(name), () => name);
      if (address !== name) memory.poke(slot, new Uint8Array(BigUint64Array.of(BigInt(address)).buffer));
    });
    each("__objc_classlist", (address) => this.#byName.set(this.at(address).name, address));
    each("__objc_nlclslist", (address) => {
      for (const link of [...lineOf(this.at(address))].reverse())
        if (link.address >= image.start && link.address < image.end)
          noteLoad(link.address, this.classOf(link.address).methods);
    });
    each("__objc_catlist", (category) => {
      const owner = memory.pointer(category + 8);
      if (owner === 0) return;
      const [instanceMethods, classMethods] = [16, 24].map((offset) =>
        this.#methodsAt(memory.pointer(category + offset)),
      );
      for (const [selector, method] of instanceMethods) this.at(owner).methods.set(selector, method);
      for (const [selector, method] of classMethods) this.classOf(owner).methods.set(selector, method);
      noteLoad(owner, classMethods);
    });
    return loads;
  }

  #read(address: number, depth: number): ObjcClass {
    const { memory, runtime } = this.#c;
    const imported = runtime.nameAt(address);
    if (imported !== undefined) {
      const [name, isMeta] = [
        imported.replace(/^_OBJC_(META)?CLASS_\$_/, ""),
        address % 8 === 1 || imported.includes("METACLASS"),
      ];
      const root = this.#c.variable("OBJC_CLASS_$_NSObject");
      const twin = isMeta && address % 8 === 0 ? runtime.existingSlot(`_OBJC_CLASS_$_${name}`) : undefined;
      if (twin !== undefined) return this.classOf(twin);
      return {
        address,
        name,
        isMeta,
        superclass: isMeta ? this.classOf(root) : this.at(root),
        origin: "unknown",
        methods: new Map(),
        instanceSize: 8,
        isInitialized: true,
      };
    }
    if (depth > MAX_DEPTH) abort("a class is its own superclass");
    const data = Math.floor(memory.pointer(address + CLASS.data) / 8) * 8;
    const [isMeta, above] = [(memory.u32(data) & IS_META) !== 0, memory.pointer(address + CLASS.superclass)];
    const found = above === 0 ? undefined : this.at(above, depth + 1);
    const superclass = found?.isMeta === isMeta ? found : undefined;
    // A superclass in another image may have grown since this one was built.
    const growth = isMeta
      ? 0
      : roundUp(Math.max(0, (superclass?.instanceSize ?? 0) - memory.u32(data + READ_ONLY.start)), 16);
    for (const ivar of growth > 0 ? this.#entries(memory.pointer(data + READ_ONLY.ivars)) : []) {
      const offset = memory.pointer(ivar);
      if (offset !== 0) memory.poke(offset, new Uint8Array(Uint32Array.of(memory.u32(offset) + growth).buffer));
    }
    const [name, methods] = [
      memory.string(memory.pointer(data + READ_ONLY.name)),
      this.#methodsAt(memory.pointer(data + READ_ONLY.methods)),
    ];
    return {
      address,
      name,
      isMeta,
      superclass,
      origin: "image",
      methods,
      instanceSize: memory.u32(data + READ_ONLY.size) + growth,
      isInitialized: false,
    };
  }

  *#entries(list: number): Generator<number> {
    if (list === 0) return;
    const [size, count] = [Math.max(12, this.#c.memory.u32(list) & 0xfffc), this.#c.memory.u32(list + 4)];
    for (let index = 0; index < count; index++) yield list + 8 + index * size;
  }

  #methodsAt(list: number): Map<string, Method> {
    const { memory } = this.#c;
    const methods = new Map<string, Method>();
    for (const entry of this.#entries(list)) {
      const isRelative = memory.u32(list) >= RELATIVE_METHODS;
      const [name, types, address] = [0, 1, 2].map((index) =>
        isRelative ? entry + 4 * index + memory.i32(entry + 4 * index) : memory.pointer(entry + 8 * index),
      );
      methods.set(memory.string(isRelative ? memory.pointer(name) : name), {
        address,
        types: types ? memory.string(types) : "",
      });
    }
    return methods;
  }
}
