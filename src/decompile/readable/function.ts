// Takes one function through the passes and the idioms, to the lines of its readable printing.
import { demangledName } from "../../demangle/demangle.js";
import type { FunctionInfo } from "../../disasm/public.js";
import { hex } from "../../support/text.js";
import type { Routine } from "../frames/routine.js";
import { foldTraps, hideStackGuard } from "../idioms/checks.js";
import { hideReferenceCounts } from "../idioms/counts.js";
import { foldAccessors, foldBlocks, foldMessages } from "../idioms/objc.js";
import { foldRethrows, foldStringComparisons, foldStrings, foldThrows, foldTypes } from "../idioms/swift.js";
import { current, isFixed, type Node, uncast } from "../ir/node.js";
import { MAX_DESCRIBED_INSTRUCTIONS } from "../limits.js";
import { analyse, type Observer, type Pass } from "../passes.js";
import { type Line, linesOf } from "../print/statements.js";
import { comment } from "../print/text.js";
import { bodyOf } from "../structure/body.js";
import { DebugFunction, type Named } from "../types/dwarf.js";
import { inferTypes } from "../types/infer.js";
import { declarations, headingOf, ReadableDialect } from "./dialect.js";
import { Frame } from "./frame.js";
import type { Knowledge } from "./knowledge.js";
import { Names } from "./names.js";
import { Variables } from "./variables.js";

export interface Printing {
  readonly lines: readonly Line[];
  readonly unlifted: number;
}

const plain = (text: string): Line => ({ text, origins: [] });

function label(values: Iterable<readonly [Node, Named | undefined]>): void {
  for (const [value, variable] of values) {
    const node = uncast(current(value));
    if (!variable || isFixed(node) || node.label !== undefined) continue;
    const { name, type } = variable;
    const isFit =
      (type.kind === "float") === node.isFloat &&
      type.bits > 0 &&
      (type.bits === node.bits || (node.bits === 32 && type.bits < 32));
    // A narrower value that a variable was made from is not that variable.
    if (type.bits > node.bits && node.op !== "phi") continue;
    node.label = name;
    if (isFit && node.type?.kind !== "object") node.type = type;
    else if (isFit && node.type?.name === "id") node.type = { ...type, kind: "object" };
  }
}

export class ReadablePrinter {
  readonly #knowledge: Knowledge;
  readonly #names: Names;
  readonly #observer: Observer | undefined;
  readonly #idioms: Readonly<Record<string, readonly Pass[]>>;

  constructor(knowledge: Knowledge, showsCounts: boolean, observer: Observer | undefined) {
    this.#knowledge = knowledge;
    this.#observer = observer;
    const names = (this.#names = new Names(knowledge));
    const hasObjects = knowledge.hasSwift || knowledge.image.section("__objc_imageinfo") !== undefined;
    const ifObjects = (...passes: Pass[]): Pass[] => (hasObjects ? passes : []);
    this.#idioms = {
      // These come before slots become values, since each takes away a pointer into the frame.
      bind: [
        { name: "stack guard", run: hideStackGuard, then: "simplify" },
        ...(showsCounts ? [] : ifObjects({ name: "reference counts", run: hideReferenceCounts, then: "simplify" })),
        ...ifObjects({ name: "messages", run: foldMessages, then: "simplify" }),
        ...(showsCounts ? [] : ifObjects({ name: "accessors", run: foldAccessors })),
        { name: "blocks", run: (routine) => foldBlocks(routine, knowledge, (body) => names.placeOf(body).text) },
        { name: "types as values", run: (routine) => knowledge.hasSwift && foldTypes(routine, knowledge) },
      ],
      // Narrowing would cut a string's words.
      switches: [
        {
          name: "string comparisons",
          run: (routine) => knowledge.hasSwift && foldStringComparisons(routine),
          then: "simplify",
        },
        { name: "strings", run: foldStrings },
        { name: "traps", run: foldTraps, then: "simplify" },
      ],
      returns: [
        { name: "throws", run: foldThrows, then: "simplify" },
        { name: "rethrows", run: (routine) => knowledge.hasSwift && foldRethrows(routine), then: "simplify" },
      ],
    };
  }

  title(info: FunctionInfo): Line {
    const symbol = this.#knowledge.symbolOf(info);
    return plain(comment(`${demangledName(symbol) ?? symbol} at ${hex(info.address)}`));
  }

  print(info: FunctionInfo): Printing {
    const [knowledge, names] = [this.#knowledge, this.#names];
    const debug =
      info.size <= 4 * MAX_DESCRIBED_INSTRUCTIONS ? DebugFunction.at(knowledge.debugInfo, info.address) : undefined;
    const stored: [number, Node][] = [];
    const routine = analyse(
      {
        info,
        instructions: knowledge.instructionsOf(info),
        declared: knowledge.declarationOf(info),
        purpose: "readable",
        observer: this.#observer,
        additions: this.#idioms,
        watch: debug && ((offset, values) => debug.watch(offset, values)),
        onStore: debug && ((offset, value) => stored.push([offset, value])),
      },
      knowledge,
    );
    const inFrame = debug?.frameVariables() ?? new Map<number, Named>();
    label([...stored.map(([offset, value]) => [value, inFrame.get(offset)] as const), ...(debug?.values ?? [])]);
    this.#inferTypes(routine, inFrame.size > 0 ? new Frame(routine, inFrame) : undefined);

    const frame = new Frame(routine, inFrame);
    const body = bodyOf(routine.graph, false);
    const variables = new Variables(routine, body, frame, ({ site }) =>
      site?.callee === undefined ? "" : names.ofSymbol(site.callee),
    );
    const setting = { routine, names, objc: knowledge.objc, frame, variables };
    const method = knowledge.objc.methodAt(info.address);
    const heading = headingOf(
      setting,
      names.ofSymbol(knowledge.symbolOf(info)),
      method && { selector: method.method.name, isInstance: method.isInstance },
    );
    const { unreached, unlifted } = routine;
    // A mangled name or a method has more to tell than its heading does.
    const saysAll = !method && demangledName(knowledge.symbolOf(info)) === undefined;
    const lines = [
      ...(saysAll ? [] : [this.title(info)]),
      { text: `${heading} {${saysAll && info.hasSymbol ? ` // ${hex(info.address)}` : ""}`, origins: [0] },
      ...declarations(frame.locals.filter(({ offset }) => offset < 0)).map((text) => plain(`    ${text};`)),
    ].concat(linesOf(body.statements, new ReadableDialect(setting, body.statements)));
    if (unreached > 0)
      lines.push(
        plain(
          `    // Not shown: ${unreached} instruction${unreached === 1 ? "" : "s"} that no branch leads to, such as exception handlers.`,
        ),
      );
    lines.push(plain("}"));
    return { lines, unlifted };
  }

  #inferTypes(routine: Routine, frame: Frame | undefined): void {
    inferTypes(routine, {
      typeOfPlace: (node) => this.#names.placeOf(node).type,
      typeInFrame(offset, bits) {
        const local = frame?.at(offset);
        if (!local || local.name.startsWith("local_")) return undefined;
        return local.offset === offset && local.type.bits === bits
          ? local.type
          : local.type.fieldAt?.(offset - local.offset, bits)?.type;
      },
      selfType: routine.signature.parameters.find(({ name }) => name === "self")?.type,
    });
  }
}
