// The classes of Objective-C and Swift, as code meets them: as `self`, and by their instance variables. Offsets count
// from the image's base address.
import type { Image } from "../../../binary/image/image.js";
import { MachOBinary } from "../../../macho/binary.js";
import { objcDeclarations } from "../../../macho/objc/metadata.js";
import type { ObjCClass, ObjCIvar } from "../../../macho/objc/model.js";
import { readSwiftMetadata } from "../../../macho/swift/metadata.js";
import { CLASS_SHIFT, X86Register } from "../../engine/facts.js";
import type { Regions } from "../regions.js";

export interface OwnedIvar {
  readonly owner: ObjCClass;
  readonly ivar: ObjCIvar;
}

const SWIFT_SELF_ON_ARM64 = 20;
const NO_SELF = -1;
const MAX_ANCESTORS = 64;

export const className = ({ name, demangled = name }: ObjCClass): string => demangled;

export class ClassMap {
  readonly #image: Image;
  readonly #regions: Regions;
  #selves: Map<number, number> | undefined;
  #ivars: Map<number, OwnedIvar> | undefined;
  #numbers: Map<string | undefined, number> | undefined;
  #all: readonly ObjCClass[] | undefined;

  constructor(image: Image, regions: Regions) {
    this.#image = image;
    this.#regions = regions;
  }

  /** A class's number is its place here. */
  get all(): readonly ObjCClass[] {
    const image = this.#image;
    const hasAny = (): boolean => this.#regions.has(/^__objc_classlist$/);
    return (this.#all ??= image instanceof MachOBinary && hasAny() ? objcDeclarations(image).classes : []);
  }

  /** For an instance method, its class's number << 5 | the register that holds `self` on entry. Otherwise -1. */
  selfIn(functionStart: number): number {
    return (this.#selves ??= this.#readSelves()).get(functionStart) ?? NO_SELF;
  }

  /** By the variable that holds its offset. */
  ivarWithOffsetAt(offset: number): OwnedIvar | undefined {
    this.#ivars ??= new Map(
      this.all.flatMap((owner) =>
        owner.ivars.flatMap((ivar) =>
          ivar.offsetAddress ? [[this.#offsetOf(ivar.offsetAddress), { owner, ivar }] as const] : [],
        ),
      ),
    );
    return this.#ivars.get(offset);
  }

  /** What the value of a Reach.Field lies in, and how far into that. */
  field(value: number): (OwnedIvar & { readonly distance: number }) | undefined {
    const offset = value % (1 << CLASS_SHIFT);
    let owner: ObjCClass | undefined = this.all[Math.floor(value / (1 << CLASS_SHIFT))];
    for (let count = 0; owner && count < MAX_ANCESTORS; count++) {
      // An offset of 0 is one that Swift works out at run time.
      const [ivar, another] = owner.ivars.filter(
        ({ offset: start, size }) => start && offset >= start && offset < start + size,
      );
      // Bit fields share their bytes.
      if (ivar) return another ? undefined : { owner, ivar, distance: offset - (ivar.offset as number) };
      owner = this.all[this.#numberOf(owner.superclass)];
    }
    return undefined;
  }

  #offsetOf(address: bigint): number {
    return Number(address - this.#image.baseAddress);
  }

  #numberOf(name: string | undefined): number {
    this.#numbers ??= new Map(
      this.all.flatMap((owner, number) => [owner.name, className(owner)].map((key) => [key, number] as const)),
    );
    return this.#numbers.get(name) ?? -1;
  }

  #readSelves(): Map<number, number> {
    const image = this.#image;
    const selves = new Map<number, number>();
    // i386 passes `self` on the stack.
    if (!(image instanceof MachOBinary) || image.cpuFamily === "i386" || !this.#regions.has(/^__objc_(class|cat)list$/))
      return selves;
    const add = (address: bigint | undefined, self: number): void => {
      if (address === undefined) return;
      const offset = this.#offsetOf(address);
      // A linker may give one body to the methods of several classes.
      selves.set(offset, (selves.get(offset) ?? self) === self ? self : NO_SELF);
    };
    const { classes, categories } = objcDeclarations(image);
    for (const owner of [...classes, ...categories]) {
      const known = this.#numberOf("className" in owner ? owner.className : owner.name);
      // A category on another image's class has a `self` too, whose ivars are not known.
      const number = known < 0 ? classes.length : known;
      for (const { address, types } of owner.instanceMethods) {
        // On x86-64, a large structure is returned through a first argument, which comes before `self`.
        add(address, image.cpuFamily === "x86_64" && /^r?[{(]/.test(types) ? NO_SELF : number << 5);
      }
      for (const { address } of owner.classMethods) add(address, NO_SELF);
    }
    const swiftSelf = image.cpuFamily === "arm64" ? SWIFT_SELF_ON_ARM64 : X86Register.R13;
    for (const { name, methods } of this.#regions.has(/^__swift5_types$/) ? readSwiftMetadata(image).types : []) {
      const number = this.#numberOf(name);
      for (const { address, kind, isStatic, isAsync } of methods)
        add(
          address,
          number < 0 || isStatic || isAsync || kind === "init" || kind === "unknown"
            ? NO_SELF
            : (number << 5) | swiftSelf,
        );
    }
    return selves;
  }
}
