// Generic parameters and requirements.
import { inverseOf, requirement } from "../../demangle/swift/parse/generics.js";
import { isType } from "../../demangle/swift/parse/parser.js";
import { parameterName } from "../../demangle/swift/print/generics.js";
import { leaf, type Node, type Type } from "../../demangle/swift/tree.js";
import type { Target } from "../contents/metadata-memory.js";
import type { SwiftNames } from "./names.js";
import { bitsOf, type RequirementRecord } from "./generic-layout.js";

const STRUCTURE = "Swift generic requirement";
const KINDS = {
  protocol: 0,
  sameType: 1,
  baseClass: 2,
  sameConformance: 3,
  sameShape: 4,
  inverted: 5,
  layout: 0x1f,
} as const;
const KIND_MASK = 0x1f;
const PAYLOAD_OFFSET = 8;
const IS_OBJC_PROTOCOL = 2;
const PARAMETER_KIND_MASK = 0x3f;
const PARAMETER_PREFIXES = ["", "each ", "let "];

export function parameterNames(parameters: Uint8Array, depth: number): string[] {
  return Array.from(
    parameters,
    (kind, index) => (PARAMETER_PREFIXES[kind & PARAMETER_KIND_MASK] ?? "") + parameterName(depth, index),
  );
}

function protocolOf(names: SwiftNames, link: Target): Node {
  const { memory } = names;
  const target = memory.resolve(link);
  if (typeof link !== "number" || !(link & IS_OBJC_PROTOCOL)) return names.described(target);
  if (typeof target === "string") return names.objcType("protocol", target.replace(/^_+(OBJC_)?PROTOCOL_(\$_)?/, ""));
  // An Objective-C protocol's name is its second word.
  const name = memory.follow(memory.at(target, "Objective-C protocol").place + memory.pointerSize);
  return names.objcType("protocol", memory.string(name, "Objective-C protocol name"));
}

function requirementsOf(names: SwiftNames, { place, flags, subject: link, payload }: RequirementRecord): Node[] {
  const { memory } = names;
  const subject = names.mangled(link);
  if (!isType(subject)) return [];
  const target = (): Target => memory.relativeTarget(place + PAYLOAD_OFFSET, payload | 0);
  const related = (relation: Parameters<typeof requirement>[0], other: Node | undefined): Node[] =>
    isType(other) ? [requirement(relation, subject, other)] : [];
  switch (flags & KIND_MASK) {
    case KINDS.protocol:
      return related("conforms", protocolOf(names, target()));
    case KINDS.baseClass:
      return related("conforms", names.mangled(target()));
    case KINDS.sameType:
      return related("sameType", names.mangled(target()));
    case KINDS.sameShape:
      return related("sameShape", names.mangled(target()));
    case KINDS.layout:
      return related("conforms", leaf(payload === 0 ? "AnyObject" : `<layout ${payload}>`));
    case KINDS.inverted:
      // The low half repeats the parameter's index.
      return bitsOf(payload >>> 16).flatMap((bit) => related("conforms", inverseOf(bit)));
    case KINDS.sameConformance:
      return []; // follows from another requirement, and has no spelling
    default:
      memory.warnUnknown(STRUCTURE, place, `has the unknown kind ${flags & KIND_MASK}`);
      return [];
  }
}

/** `self` replaces the first parameter. A requirement that cannot be read is left out, with a warning. */
export function requirementTexts(names: SwiftNames, records: readonly RequirementRecord[], self?: Type): string[] {
  const textOf = (node: Node): string => names.text(self ? { kind: "applied", type: node, levels: [[self]] } : node);
  return records.flatMap((record) => names.memory.attempt(() => requirementsOf(names, record).map(textOf)) ?? []);
}
