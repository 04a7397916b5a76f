// The classes and types that Objective-C and Swift metadata describe, in one form.
import type { Image } from "../../binary/image/image.js";
import { demangle } from "../../demangle/demangle.js";
import { MachOBinary } from "../../macho/binary.js";
import { objcHeader } from "../../macho/objc/header.js";
import { objcDeclarations } from "../../macho/objc/metadata.js";
import type { ObjCCategory, ObjCClass } from "../../macho/objc/model.js";
import { readSwiftMetadata } from "../../macho/swift/metadata.js";
import type { SwiftType } from "../../macho/swift/public.js";

export interface TypeLine {
  readonly text: string;
  /** Of a method's code. */
  readonly address?: bigint;
}

export interface TypeEntry {
  readonly name: string;
  readonly address: bigint;
  readonly detail: string;
  lines(): readonly TypeLine[];
}

function objcEntry(declaration: ObjCClass | ObjCCategory): TypeEntry {
  const { name, demangled = name, address } = declaration;
  const isCategory = "className" in declaration;
  return {
    name: isCategory ? `${declaration.className ?? "?"} (${name})` : demangled,
    address,
    detail: isCategory ? "Objective-C category" : "Objective-C class",
    lines: () =>
      objcHeader(declaration).map(({ text, comment = "" }) => ({
        text,
        address: /^[-+]/.test(text) && /^0x[\da-f]+$/.test(comment) ? BigInt(comment) : undefined,
      })),
  };
}

function swiftEntry({ name, address, kind, superclass, fields, cases, methods }: SwiftType): TypeEntry {
  const lines = (): TypeLine[] => [
    { text: `${kind} ${name}${superclass ? `: ${superclass}` : ""} {` },
    ...cases.map((one) => ({ text: `    case ${one.name}` })),
    ...fields.map((field) => ({ text: `    ${field.isMutable ? "var" : "let"} ${field.name}: ${field.type ?? "?"}` })),
    ...methods.flatMap((method) =>
      method.address === undefined
        ? []
        : { text: `    ${demangle(method.name ?? `${method.kind} ${method.index}`)}`, address: method.address },
    ),
    { text: "}" },
  ];
  return { name, address, detail: `Swift ${kind}`, lines };
}

export function typesIn(image: Image): TypeEntry[] {
  if (!(image instanceof MachOBinary)) return [];
  const has = (pattern: RegExp): boolean => image.allSections.some(({ name }) => pattern.test(name));
  const objc = has(/^__objc_(class|cat)list$/) ? objcDeclarations(image) : undefined;
  const swift = has(/^__swift5_types$/) ? readSwiftMetadata(image).types : [];
  return [...[...(objc?.classes ?? []), ...(objc?.categories ?? [])].map(objcEntry), ...swift.map(swiftEntry)];
}
