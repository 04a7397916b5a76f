// What a Swift mangled name says. A substitution shares a node, so a tree may be far smaller than its text.
import type { SymbolOperator } from "./wordings.js";

// Names

export interface Identifier {
  readonly kind: "identifier";
  readonly text: string;
}

export type Name =
  | Identifier
  | { readonly kind: "operatorName"; readonly text: string; readonly fixity: string }
  | { readonly kind: "localName"; readonly name: Name; readonly index: number }
  /** An initializer or a subscript has a file, but no name. */
  | { readonly kind: "privateName"; readonly name?: Name; readonly file: string }
  | { readonly kind: "relatedName"; readonly name: Name; readonly relation: string };

// Declarations

export interface Module {
  readonly kind: "module";
  readonly text: string;
}

export interface Nominal {
  readonly kind: "nominal";
  readonly sort: "class" | "struct" | "enum" | "protocol" | "typealias" | "unknown";
  readonly context: Context;
  readonly name: Name;
}

export interface Extension {
  readonly kind: "extension";
  readonly module: Module;
  readonly extended: Type;
  readonly signature?: Signature;
}

/** A declaration that is not a type, or code that belongs to one. */
export interface Entity {
  readonly kind: "entity";
  readonly sort:
    | "function"
    | "initializer"
    | "deinitializer"
    | "storage"
    | "accessor"
    | "closure"
    /** A default argument, or a variable's initial value. */
    | "value"
    | "expansion";
  readonly context: Context;
  readonly name?: Name;
  /** For a macro's expansion that is private to a file. */
  readonly file?: Name;
  /** What it is, where the name does not say: "getter", "closure #1". */
  readonly role?: string;
  readonly type?: Type;
  /** One for each parameter, "_" included. Undefined when no parameter has a label. */
  readonly labels?: readonly string[];
  readonly isCallable?: boolean;
  readonly isStatic?: boolean;
  readonly genericArguments?: readonly Type[];
}

export type Context = Module | Nominal | BoundGeneric | Extension | Entity | SymbolNode;

// Types

export interface BoundGeneric {
  readonly kind: "boundGeneric";
  readonly base: Nominal;
  readonly genericArguments: readonly Type[];
}

export interface TupleElement {
  readonly type: Type;
  readonly label?: string;
  readonly isVariadic?: boolean;
}

export interface Tuple {
  readonly kind: "tuple";
  readonly elements: readonly TupleElement[];
}

/** One effect or attribute of a function type. */
export interface Annotation {
  readonly kind: "annotation";
  readonly place: "attribute" | "effect" | "result";
  readonly keyword: string;
  /** The global actor, or what is thrown. */
  readonly type?: Type;
}

export interface FunctionType {
  readonly kind: "function";
  /** As in "@convention(c)". */
  readonly convention?: string;
  readonly parameters: readonly TupleElement[];
  readonly result: Type;
  /** The last mangled comes first. */
  readonly annotations: readonly Annotation[];
}

export interface LoweredValue {
  readonly attributes: string;
  readonly type: Type;
}

/** A function type as SIL has it, with its calling conventions. */
export interface LoweredFunction {
  readonly kind: "loweredFunction";
  readonly attributes: readonly string[];
  readonly signature?: Signature;
  readonly pattern?: { readonly signature: Signature; readonly substitutions: readonly Type[] };
  readonly invocationSubstitutions?: readonly Type[];
  readonly parameters: readonly LoweredValue[];
  readonly hasSendingResult: boolean;
  readonly results: readonly LoweredValue[];
}

export interface Existential {
  readonly kind: "existential";
  readonly protocols: readonly Type[];
  readonly superclass?: Type;
  readonly isClassBound?: boolean;
}

export interface GenericParameter {
  readonly kind: "parameter";
  readonly depth: number;
  readonly index: number;
}

export interface AssociatedName {
  readonly kind: "associatedName";
  readonly text: string;
  readonly protocol?: Type;
}

export interface Box {
  readonly kind: "box";
  /** A mutable field is an inout type. */
  readonly fields: readonly Type[];
  readonly signature?: Signature;
  readonly genericArguments?: readonly Type[];
}

export type Type =
  | Nominal
  | BoundGeneric
  | Tuple
  | FunctionType
  | LoweredFunction
  | Existential
  | GenericParameter
  | Box
  /** Nothing more is known of it than its text: a builtin, an integer, "some". */
  | { readonly kind: "leaf"; readonly text: string }
  /** `type` with its generic parameters replaced, by a list for each depth. */
  | { readonly kind: "applied"; readonly type: Node; readonly levels: readonly (readonly Type[])[] }
  | { readonly kind: "qualified"; readonly qualifier: string; readonly type: Type }
  | {
      readonly kind: "metatype";
      readonly type: Type;
      readonly isExistential: boolean;
      readonly representation?: string;
    }
  | { readonly kind: "constrained"; readonly type: Type; readonly requirements: readonly Requirement[] }
  | { readonly kind: "generic"; readonly type: Type; readonly signature: Signature }
  | { readonly kind: "member"; readonly base: Type; readonly name: AssociatedName }
  | { readonly kind: "opaque"; readonly declaration: Node; readonly index: number }
  | { readonly kind: "pack"; readonly elements: readonly Type[]; readonly directness?: string }
  | {
      readonly kind: "sugar";
      readonly form: "optional" | "array" | "dictionary" | "inlineArray" | "parentheses";
      readonly types: readonly Type[];
    };

// Generics

export type Requirement =
  | {
      readonly kind: "requirement";
      readonly relation: "conforms" | "sameType" | "sameShape";
      readonly subject: Type;
      readonly constraint: Type;
    }
  | {
      readonly kind: "requirement";
      readonly relation: "pack" | "value";
      readonly subject: GenericParameter;
      readonly constraint?: Type;
    };

export interface Signature {
  readonly kind: "signature";
  /** How many parameters there are at each depth. */
  readonly counts: readonly number[];
  readonly requirements: readonly Requirement[];
}

export interface Conformance {
  readonly kind: "conformance";
  readonly type: Type;
  readonly protocol: Type;
  readonly module?: Module;
}

// Symbols

export type Operand = Node | readonly Node[] | string | undefined;

/** Something that the compiler makes for its operands: metadata, a witness table, a thunk. */
export interface SymbolNode {
  readonly kind: "symbol";
  readonly operator: SymbolOperator;
  readonly operands: readonly Operand[];
}

/** What a function signature specialization did to one argument. */
export type ArgumentChange =
  | { readonly change: "flags"; readonly flags: readonly string[] }
  | { readonly change: "sameAs"; readonly argument: number }
  | {
      readonly change: "closure";
      readonly isEscaping: boolean;
      readonly name: string;
      readonly captures: readonly Type[];
    }
  | { readonly change: "symbol"; readonly sort: "Function" | "Global"; readonly name: string }
  | { readonly change: "literal"; readonly sort: "Integer" | "Float" | "String"; readonly text: string }
  | { readonly change: "keyPath"; readonly hash: string; readonly root: Type; readonly value: Type }
  | { readonly change: "struct"; readonly type: Type };

export interface Specialization {
  readonly kind: "specialization";
  readonly sort:
    | "generic"
    | "notReabstracted"
    | "prespecialized"
    | "inlined"
    | "nonAsync"
    | "partial"
    | "partialNotReabstracted"
    | "signature";
  readonly subject: Node;
  readonly isSerialized: boolean;
  readonly types: readonly Type[];
  /** For each argument, and last for the result. */
  readonly changes: readonly (readonly ArgumentChange[])[];
}

/** Punctuation that waits on the stack for the operator that it belongs to. */
export interface Marker {
  readonly kind: "emptyList" | "firstElement" | "variadic";
}

export type Node =
  Name | Context | Type | AssociatedName | Annotation | Requirement | Signature | Conformance | Specialization | Marker;

export type NodeOf<Kind extends Node["kind"]> = Node & { readonly kind: Kind };

export const identifier = (text: string): Identifier => ({ kind: "identifier", text });
export const moduleNamed = (text: string): Module => ({ kind: "module", text });
export const leaf = (text: string): Type => ({ kind: "leaf", text });
export const symbol = (operator: SymbolOperator, ...operands: Operand[]): SymbolNode => ({
  kind: "symbol",
  operator,
  operands,
});

export function nominal(sort: Nominal["sort"], context: Context, name: Name | string): Nominal {
  return { kind: "nominal", sort, context, name: typeof name === "string" ? identifier(name) : name };
}
