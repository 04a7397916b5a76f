// Vtable entries and protocol requirements, which share a layout but not their flags.
import type { ValueOf } from "../../binary/struct.js";
import { moduleNamed, type Node } from "../../demangle/swift/tree.js";
import type { Target } from "../contents/metadata-memory.js";
import type { SwiftMethod, SwiftMethodKind } from "./model.js";
import type { SwiftNames } from "./names.js";
import type { MethodDescriptor } from "./records.js";

export type MethodRecord = ValueOf<typeof MethodDescriptor>;

const KIND_MASK = 0xf;
const IS_INSTANCE = 0x10;

export interface MethodFlags {
  /** Null for an entry that is no function: a base protocol, an associated type or its conformance. */
  readonly kinds: readonly (SwiftMethodKind | null)[];
  readonly isAsync: number;
  readonly isDynamic: number;
}

export const VTABLE_FLAGS: MethodFlags = {
  kinds: ["method", "init", "getter", "setter", "modify", "read"],
  isAsync: 0x40,
  isDynamic: 0x20,
};
export const REQUIREMENT_FLAGS: MethodFlags = {
  kinds: [null, "method", "init", "getter", "setter", "read", "modify", null, null],
  isAsync: 0x20,
  isDynamic: 0,
};

/** The declaration that a method descriptor's symbol names, when it is imported or exported. */
export function declarationAt(names: SwiftNames, descriptor: Target): Node | undefined {
  return names.subjectOf(descriptor, "Tq");
}

export function methodsOf(names: SwiftNames, records: readonly MethodRecord[], layout: MethodFlags): SwiftMethod[] {
  return records.flatMap(({ place, flags, code }, index) => {
    const kind = layout.kinds[flags & KIND_MASK];
    if (kind === null) return [];
    const declaration = declarationAt(names, place);
    const isCoroutine = kind === "read" || kind === "modify";
    return {
      kind: kind ?? "unknown",
      index,
      name:
        declaration?.kind === "entity"
          ? names.text({ ...declaration, context: moduleNamed(""), isStatic: false })
          : undefined,
      address: names.memory.code(code),
      isStatic: kind !== "init" && !(flags & IS_INSTANCE),
      isAsync: !isCoroutine && (flags & layout.isAsync) !== 0,
      isDynamic: (flags & layout.isDynamic) !== 0,
    };
  });
}

/** A method with the name of its class or protocol. One that has no name goes by its kind and place. */
export function qualifiedName(owner: string, { kind, index, name, isStatic }: SwiftMethod): string {
  return `${isStatic ? "static " : ""}${owner}.${name ?? `${kind}#${index}`}`;
}
