// The "_Tt" names that the Objective-C runtime knows Swift types by. They keep the prefix order of Swift 3's mangling.
import { fail, MAX_DEPTH } from "../limits.js";
import {
  type AssociatedName,
  type Context,
  type Entity,
  identifier,
  leaf,
  type Module,
  moduleNamed,
  type Name,
  type Nominal,
  nominal,
  type TupleElement,
  type Type,
} from "../tree.js";
import { Cursor, isDigit } from "./cursor.js";
import { ACCESSORS, CLOSURES, DEINITIALIZERS, INITIALIZERS, roleIn, VALUES } from "./entities.js";
import { parametersOf } from "./functions.js";
import { IMPORTED, standardType, SWIFT } from "./known-types.js";
import { decodePunycode, decodeUtf8 } from "./names.js";
import { dependentType, memberOf, type RuntimeParser, signature } from "./runtime-generics.js";
import { bindGenericArguments, BUILTINS, builtinSize, REPRESENTATIONS } from "./types.js";

const SORTS = { C: "class", V: "struct", O: "enum", a: "typealias" } as const;
const MODULES: Readonly<Record<string, Module>> = { o: IMPORTED, s: SWIFT, C: moduleNamed("__C_Synthesized") };
/** The letters that have since been given to other types. */
const FORMER_TYPES = { c: ["struct", "UnicodeScalar"], Q: ["enum", "ImplicitlyUnwrappedOptional"] } as const;
const CONVENTIONS = { F: "", f: "", K: "@autoclosure", b: "@convention(block)", c: "@convention(c)" };
const OWNERSHIPS = { o: "unowned", u: "unowned(unsafe)", w: "weak", b: "@box" };

class RuntimeNameParser extends Cursor implements RuntimeParser {
  readonly substitutions: (Context | AssociatedName)[] = [];
  #depth = 0;

  type(): Type {
    return this.#nested(() => this.#type());
  }

  #nested<T>(read: () => T): T {
    if (++this.#depth > MAX_DEPTH) fail();
    const result = read();
    this.#depth--;
    return result;
  }

  #remember<T extends Context>(context: T): T {
    this.substitutions.push(context);
    return context;
  }

  #until<T>(read: () => T): T[] {
    const items: T[] = [];
    while (!this.accept("_")) items.push(read());
    return items;
  }

  identifierText(): string {
    return this.accept("X") ? decodePunycode(this.counted()) : decodeUtf8(this.counted());
  }

  #name(): Name {
    if (this.accept("P"))
      return { kind: "privateName", file: this.identifierText(), name: identifier(this.identifierText()) };
    if (this.accept("L")) return { kind: "localName", index: this.index(), name: identifier(this.identifierText()) };
    return identifier(this.identifierText());
  }

  #substitution(): Context {
    const former = this.choose(FORMER_TYPES);
    if (former) return nominal(former[0], SWIFT, former[1]);
    const isIndex = isDigit(this.peek()) || this.text[this.position] === "_";
    if (!isIndex) return this.choose(MODULES) ?? standardType(this.take(1));
    const known = this.substitutions.at(this.index()) ?? fail();
    return known.kind === "associatedName" ? fail() : known;
  }

  #module(): Module {
    const context = this.#context();
    return context.kind === "module" ? context : fail();
  }

  #nominal(sort: Nominal["sort"], context: Context = this.#context()): Nominal {
    return this.#remember(nominal(sort, context, this.#name()));
  }

  #context(): Context {
    return this.#nested((): Context => {
      const sort = this.choose({ ...SORTS, P: "protocol" } as const);
      if (sort) return this.#nominal(sort);
      if (this.accept("S")) return this.#substitution();
      if (this.accept("s")) return SWIFT;
      if (this.accept("E")) return { kind: "extension", module: this.#module(), extended: this.#context() as Type };
      if (this.accept("e")) {
        return {
          kind: "extension",
          module: this.#module(),
          signature: signature(this),
          extended: this.#context() as Type,
        };
      }
      if (this.accept("G")) return this.#boundGeneric() as Context;
      return this.#entity() ?? this.#remember(moduleNamed(this.identifierText()));
    });
  }

  /** What a local type lies in. */
  #entity(): Entity | undefined {
    const [, staticMark, letter] = this.match(/(Z?)([FvI])/y) ?? [];
    if (!letter) return undefined;
    const context = this.#context();
    const base = { kind: "entity", context, isStatic: staticMark === "Z" } as const;
    if (letter === "I") {
      return {
        ...base,
        sort: "value",
        role: this.accept("A") ? `default argument ${this.index()}` : (this.choose(VALUES) ?? fail()),
      };
    }
    const made = this.choose(INITIALIZERS);
    if (made) return { ...base, sort: "initializer", role: roleIn(context, made), type: this.type(), isCallable: true };
    const unmade = this.choose(DEINITIALIZERS);
    if (unmade) return { ...base, sort: "deinitializer", role: roleIn(context, unmade) };
    const closure = this.choose(CLOSURES);
    if (closure)
      return { ...base, sort: "closure", role: `${closure} #${this.index() + 1}`, type: this.type(), isCallable: true };
    const role = this.choose(ACCESSORS);
    const sort = role ? "accessor" : letter === "v" ? "storage" : "function";
    return { ...base, sort, role, name: this.#name(), type: this.type(), isCallable: sort === "function" };
  }

  protocol(): Type {
    const context = this.#context();
    return context.kind === "nominal" && context.sort === "protocol" ? context : this.#nominal("protocol", context);
  }

  constraint(): Type {
    const context = this.#context();
    return context.kind === "nominal" ? context : this.#nominal("protocol", context);
  }

  /** A list of arguments for the type, after one for each type that it is nested in. */
  #boundGeneric(): Type {
    const base = this.type();
    if (base.kind !== "nominal") fail();
    const levels: Type[][] = [];
    for (let level: Context = base; level.kind === "nominal"; level = level.context) {
      levels.push(this.#until(() => this.type()));
    }
    return bindGenericArguments(base, levels);
  }

  #tuple(isVariadic: boolean): Type {
    const elements = this.#until((): TupleElement => ({
      label: isDigit(this.peek()) ? this.identifierText() : undefined,
      type: this.type(),
    }));
    return {
      kind: "tuple",
      elements: elements.map((element, index) => ({
        ...element,
        isVariadic: isVariadic && index === elements.length - 1,
      })),
    };
  }

  #function(convention: string): Type {
    const annotations = this.accept("z") ? [{ kind: "annotation", place: "effect", keyword: "throws" } as const] : [];
    return {
      kind: "function",
      convention: convention || undefined,
      annotations,
      parameters: parametersOf(this.type()),
      result: this.type(),
    };
  }

  /** What follows "Builtin." in its name. */
  #builtin(): string {
    if (this.accept("f")) return `FPIEEE${builtinSize(this)}`;
    if (this.accept("i")) return `Int${builtinSize(this)}`;
    const lanes = this.match(/v(\d+)B(?=[fip])/y)?.[1];
    return lanes ? `Vec${lanes}x${this.#builtin()}` : (this.choose(BUILTINS) ?? fail());
  }

  /** The rarer types, whose letters follow an "X". */
  #special(): Type {
    const qualifier = this.choose(OWNERSHIPS);
    if (qualifier) return { kind: "qualified", qualifier, type: this.type() };
    if (this.accept("f")) return this.#function("@convention(thin)");
    const isExistential = this.accept("P");
    this.expect("M");
    return {
      kind: "metatype",
      isExistential,
      representation: this.choose(REPRESENTATIONS) ?? fail(),
      type: this.type(),
    };
  }

  #type(): Type {
    const sort = this.choose(SORTS);
    if (sort) return this.#nominal(sort);
    const convention = this.choose(CONVENTIONS);
    if (convention !== undefined) return this.#function(convention);
    if (this.accept("PM")) return { kind: "metatype", type: this.type(), isExistential: true };
    if (this.accept("ERR")) return leaf("<ERROR TYPE>");
    if (this.match(/Qu|QU\d*_/y)) return leaf("some");
    if (this.match(/(?=[xwW])|q(?=[d\d_])/y)) return dependentType(this);
    const letter = this.take(1);
    switch (letter) {
      case "S": {
        const known = this.#substitution();
        return known.kind === "nominal" ? known : fail();
      }
      case "G":
        return this.#boundGeneric();
      case "P":
        return { kind: "existential", protocols: this.#until(() => this.protocol()) };
      case "M":
        return { kind: "metatype", type: this.type(), isExistential: false };
      case "T":
      case "t":
        return this.#tuple(letter === "t");
      case "R":
        return { kind: "qualified", qualifier: "inout", type: this.type() };
      case "q":
        return memberOf(this, this.type());
      case "u":
        return { kind: "generic", signature: signature(this), type: this.type() };
      case "B":
        return leaf(`Builtin.${this.#builtin()}`);
      case "D":
        return (this.type(), leaf("Self"));
      case "X":
        return this.#special();
      default:
        return fail();
    }
  }
}

export function parseRuntimeName(text: string, start: number): Type {
  const parser = new RuntimeNameParser(text, start);
  const type = parser.type();
  return parser.atEnd ? type : fail();
}
