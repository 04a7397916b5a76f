// Types by their names in C, Objective-C and C++.
import { cached } from "../../support/cached.js";
import type { Member, SourceType } from "../ir/type.js";

/** The names of integers by their width. Those after the bar are unsigned. */
const INTEGERS: Readonly<Record<number, string>> = {
  8: "char,signed char,int8_t|unsigned char,uint8_t,char8_t",
  16: "short,int16_t|unsigned short,uint16_t,char16_t,mode_t,unichar",
  32: "int,int32_t,wchar_t,pid_t,OSStatus,napi_status|unsigned int,uint32_t,char32_t,uid_t,gid_t",
  64: "long,long long,int64_t,ssize_t,off_t,time_t,NSInteger,CFIndex|unsigned long,unsigned long long,uint64_t,size_t,NSUInteger",
  128: "__int128|unsigned __int128,uint128_t",
};

const scalars = new Map<string, SourceType>();
const define = (type: SourceType): SourceType => (scalars.set(type.name, type), type);

for (const [bits, names] of Object.entries(INTEGERS)) {
  for (const [index, list] of names.split("|").entries())
    for (const name of list.split(",")) define({ name, kind: "integer", bits: Number(bits), isSigned: index === 0 });
}
export const VOID = define({ name: "void", kind: "void", bits: 0 });
export const BOOL = define({ name: "bool", kind: "bool", bits: 8 });
export const FLOAT = define({ name: "float", kind: "float", bits: 32 });
export const DOUBLE = define({ name: "double", kind: "float", bits: 64 });
export const ID = define({ name: "id", kind: "object", bits: 64 });
define({ ...BOOL, name: "BOOL" });
scalars.set("character", { name: "int", kind: "integer", bits: 32, isSigned: true, isCharacter: true });
define({ ...DOUBLE, name: "long double" });
define({ ...ID, name: "Class" });
for (const name of ["SEL", "CFTypeRef", "CFStringRef", "va_list", "napi_env", "napi_value"])
  define({ name, kind: "pointer", bits: 64 });

export function recordOf(name: string, members: readonly Member[], bits: number): SourceType {
  const fieldAt: SourceType["fieldAt"] = (offset, size) => {
    const member = members.find((each) => each.offset === offset && each.type.bits === size);
    return member && { path: member.name, type: member.type };
  };
  return { name, kind: "record", bits, members, fieldAt };
}

function defineRecord(name: string, type: SourceType, names: readonly string[]): void {
  const members = names.map((member, index) => ({ name: member, offset: (type.bits / 8) * index, type }));
  define(recordOf(name, members, type.bits * names.length));
}
defineRecord("CGPoint", DOUBLE, ["x", "y"]);
defineRecord("float2", FLOAT, ["x", "y"]);
defineRecord("CGSize", DOUBLE, ["width", "height"]);
defineRecord("CGRect", DOUBLE, ["origin.x", "origin.y", "size.width", "size.height"]);
for (const name of ["UIEdgeInsets", "NSEdgeInsets"]) defineRecord(name, DOUBLE, ["top", "left", "bottom", "right"]);
defineRecord("CGAffineTransform", DOUBLE, ["a", "b", "c", "d", "tx", "ty"]);
defineRecord("NSRange", scalars.get("NSUInteger") as SourceType, ["location", "length"]);

const pointers = new WeakMap<SourceType, SourceType>();

export function pointerTo(target: SourceType): SourceType {
  let pointer = pointers.get(target);
  if (!pointer) {
    const name = `${target.name}${target.name.endsWith("*") ? "" : " "}*`;
    pointers.set(target, (pointer = { name, kind: "pointer", bits: 64, target }));
  }
  return pointer;
}

export const VOID_POINTER = pointerTo(VOID);

/** A name that is not known is a record whose size is not known. */
export function typeNamed(written: string): SourceType {
  const name = written.replace(/^(const|volatile) | ?\b(const|volatile)$/g, "").trim();
  if (/[*&]$/.test(name)) return pointerTo(typeNamed(name.replace(/(\*|&&?)$/, "").trim()));
  if (/\([*^&]\)/.test(name) && !name.endsWith(">")) return VOID_POINTER;
  return scalars.get(name) ?? { name, kind: "record", bits: 0 };
}

const PLAIN_NAMES: Readonly<Record<number, string>> = {
  8: "char",
  16: "short",
  32: "int",
  64: "long",
  128: "__int128",
};
const plain = new Map<number, SourceType>();

/** The type of a value of which no more is known. */
export function plainType(bits: number, isFloat: boolean, isSigned = bits === 32 || bits === 64): SourceType {
  if (isFloat) return bits === 32 ? FLOAT : DOUBLE;
  if (bits === 1) return BOOL;
  return cached(plain, isSigned ? -bits : bits, () => typeNamed(isSigned ? PLAIN_NAMES[bits] : `uint${bits}_t`));
}

export const isPointer = (type: SourceType | undefined): boolean => type?.kind === "pointer" || type?.kind === "object";

/** Swift's table of what can be done with a value of a type, from the ABI's TypeMetadata. It lies just before the metadata. */
export const VALUE_WITNESSES = pointerTo(
  recordOf(
    "ValueWitnesses",
    [
      ...[
        "initializeBufferWithCopyOfBuffer",
        "destroy",
        "initializeWithCopy",
        "assignWithCopy",
        "initializeWithTake",
        "assignWithTake",
        "getEnumTagSinglePayload",
        "storeEnumTagSinglePayload",
      ].map((name, at) => ({ name, offset: 8 * at, type: VOID_POINTER })),
      ...["size", "stride"].map((name, at) => ({ name, offset: 64 + 8 * at, type: typeNamed("size_t") })),
      { name: "alignmentMask", offset: 80, type: typeNamed("uint8_t") },
      ...["flags", "extraInhabitantCount"].map((name, at) => ({
        name,
        offset: 80 + 4 * at,
        type: typeNamed("uint32_t"),
      })),
      ...["getEnumTag", "destructiveProjectEnumData", "destructiveInjectEnumTag"].map((name, at) => ({
        name,
        offset: 88 + 8 * at,
        type: VOID_POINTER,
      })),
    ],
    0,
  ),
);

export const METATYPE: SourceType = {
  name: "Any.Type",
  kind: "object",
  bits: 64,
  fieldAt: (offset, bits) => (offset === -8 && bits === 64 ? { path: "witnesses", type: VALUE_WITNESSES } : undefined),
};
