// Writes functions, all that they reach, and the image's data as one C file.
import { basename } from "node:path";
import type { FunctionInfo } from "../../disasm/public.js";
import { readInitializers } from "../../macho/contents/initializers.js";
import type { Section } from "../../macho/file/segments.js";
import { cached } from "../../support/cached.js";
import { MachScopeError } from "../../support/errors.js";
import { asBuffer, hex } from "../../support/text.js";
import { leaf } from "../ir/build.js";
import type { Node } from "../ir/node.js";
import type { Signature, Slot } from "../ir/signature.js";
import { SP } from "../lift/places.js";
import { MAX_DATA_SIZE, MAX_STRING_LENGTH } from "../limits.js";
import type { Observer } from "../passes.js";
import { linesOf } from "../print/statements.js";
import { bytesLiteral, comment, identifier } from "../print/text.js";
import { bodyOf } from "../structure/body.js";
import { Declarations, typeOf } from "./declarations.js";
import { ExactDialect, type Linker, parameterName } from "./exact.js";
import { importSignature, type Member, type Negotiation } from "./negotiation.js";
import { PRELUDE } from "./runtime.js";

export interface CompilableFile {
  readonly code: string;
  readonly functionCount: number;
  /** Why the program may not behave as the original does. Empty when no cause is known. */
  readonly problems: readonly string[];
}

const BYTES_PER_LINE = 48;
/** Loads from these are resolved where they occur. */
const LOADER_SECTIONS = /^__((auth_)?got|\w+_symbol_ptr|unwind_info|eh_frame)$/;

class FileWriter implements Linker {
  readonly declarations = new Declarations();
  readonly problems: string[] = [];
  readonly #program: Negotiation;
  readonly #names = new Map<Member, string>();
  readonly #taken = new Set<string>();
  /** The sections of code that are read as data. */
  readonly #readCode = new Set<Section | undefined>();

  constructor(program: Negotiation) {
    this.#program = program;
  }

  nameOf(member: Member): string {
    return cached(this.#names, member, () => {
      const { name, address, hasSymbol } = member.info;
      const plain = hasSymbol ? `fn_${identifier(name.replace(/^_/, "")).slice(0, 80)}` : `sub_${address.toString(16)}`;
      const unique = this.#taken.has(plain) ? `${plain}_${address.toString(16)}` : plain;
      this.#taken.add(unique);
      return unique;
    });
  }

  place(node: Node): string {
    const program = this.#program;
    const [member, symbol] = [program.functionIn(node) && program.members.get(node.value), program.importIn(node)];
    if (member) return `(u64)${this.entryOf(member)}`;
    if (symbol !== undefined && program.pointedTo.has(symbol)) {
      const signature = importSignature(symbol);
      const area = signature.variadic ? [{ place: SP, bits: 64, isFloat: false }] : [];
      const callee = (): string => this.declarations.imported(symbol, area.length > 0);
      return `(u64)${this.declarations.entry(`c${identifier(symbol)}`, callee, { ...signature, parameters: [...signature.parameters, ...area] })}`;
    }
    if (node.op === "symbol") return `((u64)${this.declarations.variable(node.text as string)} + ${node.value})`;
    this.#readCode.add(program.data.sectionAt(node.value));
    return `AT(${hex(node.value)})`;
  }

  entryOf(member: Member): string {
    const name = this.nameOf(member);
    return this.declarations.entry(name, () => name, member.signature);
  }

  callee({ operands: [target], site }: Node): string | undefined {
    const symbol = this.#program.importIn(target);
    if (symbol !== undefined)
      return this.declarations.imported(symbol, site?.signature?.parameters.at(-1)?.place === SP);
    const member = target.op === "address" ? this.#program.members.get(target.value) : undefined;
    return member && this.nameOf(member);
  }

  /** Only where no pointer into the string can come back. */
  literalFor({ site }: Node, { op, value }: Node): string | undefined {
    const isOnlyRead = op === "address" && /^_(f?puts|f?printf|strcmp|strlen|fopen|getenv)$/.test(site?.callee ?? "");
    const bytes = isOnlyRead && !site?.signature?.isNegotiated ? this.#program.data.stringAt(value) : undefined;
    return bytes && bytes.length <= MAX_STRING_LENGTH ? `(u64)${bytesLiteral(bytes)}` : undefined;
  }

  threadData(): string {
    const first = this.#program.image.allSections.find(
      ({ name }) => name === "__thread_data" || name === "__thread_bss",
    );
    return `AT(${hex(first?.address ?? 0n)})`;
  }

  header(member: Member, { parameters, results }: Signature): string {
    const list = parameters.map((slot) => `${typeOf(slot)} ${parameterName(slot.place)}`).join(", ") || "void";
    return `${this.declarations.resultType(results)} ${this.nameOf(member)}(${list})`;
  }

  definition(member: Member): string {
    const { info, signature, routine, failure } = member;
    const header = this.header(member, signature);
    if (!routine) {
      const problem = `${info.name} was not decompiled: ${failure?.message}`;
      this.problems.push(problem);
      return `${comment(problem)}\n${header} {\n    abort();\n}`;
    }
    if (routine.unlifted > 0)
      this.problems.push(`${info.name} has instructions that C cannot express, and aborts at them`);
    const { variables, statements } = bodyOf(routine.graph, true);
    const locals = variables.filter(({ place }) => place === undefined);
    for (const variable of variables)
      if (variable.place !== undefined) variable.name = parameterName(Number(variable.place));
    locals.forEach((variable, at) => (variable.name = `t${at + 1}`));
    const declared = [...new Set(locals.map(typeOf))].map((type) => {
      const names = locals.filter((variable) => typeOf(variable) === type).map(({ name }) => `${name} = 0`);
      return `${type} ${names.join(", ")};`;
    });
    const dialect = new ExactDialect(this, signature, routine.graph.nodes);
    const lines = linesOf(statements, dialect).map(({ text }) => text);
    return [`${header} {`, ...[...dialect.frameLines(), ...declared].map((line) => `    ${line}`), ...lines, "}"].join(
      "\n",
    );
  }

  /** The statements that fill in the image's bytes. */
  contents(): string[] {
    const { image } = this.#program;
    const isNeeded = (section: Section): boolean =>
      section.hasFileData &&
      (section.isCode ? this.#readCode.has(section) : !LOADER_SECTIONS.test(section.name)) &&
      section.segmentName !== "__DWARF";
    return image.allSections.filter(isNeeded).flatMap(({ address, size }) => {
      const bytes = asBuffer(image.read(address, size));
      const lines: string[] = [];
      for (let at = 0; at < size; at += BYTES_PER_LINE) {
        const part = bytes.subarray(at, at + BYTES_PER_LINE);
        if (part.some((byte) => byte !== 0))
          lines.push(`{${hex(address + BigInt(at))}, ${part.length}, ${bytesLiteral(part)}},`);
      }
      return lines;
    });
  }
}

/** The pointers in an image's data, each with its address. */
function pointersOf({ image, data }: Negotiation): [bigint, Node][] {
  return [...image.fixups].flatMap(({ address }) => {
    const name = data.sectionAt(address)?.name ?? "";
    const target = LOADER_SECTIONS.test(name) || name === "__thread_vars" ? undefined : data.pointee(address);
    return target ? [[address, target] as [bigint, Node]] : [];
  });
}

/** Each root comes with the results that it is to give. With the entry point among them, the file has a `main`. */
export function compilableFile(
  program: Negotiation,
  roots: readonly (readonly [FunctionInfo, readonly Slot[]])[],
  observer?: Observer,
): CompilableFile {
  const { image } = program;
  const span = image.allSections.reduce(
    (end, { address, size, segmentName }) =>
      Math.max(end, segmentName === "__DWARF" ? 0 : Number(address - image.baseAddress) + size),
    1,
  );
  if (span > MAX_DATA_SIZE)
    throw new MachScopeError(
      "LIMIT_EXCEEDED",
      `its sections span ${span} bytes, and a compilable file may hold ${MAX_DATA_SIZE}.`,
    );
  const isProgram = roots.some(([{ address }]) => address === image.entryPoint);
  const pointers = pointersOf(program);
  const starts = isProgram
    ? [
        ...readInitializers(image).flatMap(({ address, kind }) =>
          kind === "terminator" || address === undefined ? [] : [address],
        ),
        image.entryPoint as bigint,
      ]
    : [];
  for (const [info, results] of roots) program.grow(program.add(info), [], results);
  for (const node of [...pointers.map(([, target]) => target), ...starts.map((address) => leaf("address", address))])
    program.pointTo(node);
  program.settle(observer);

  const writer = new FileWriter(program);
  const { declarations, problems } = writer;
  const members = [...program.members.values()].sort((a, b) => Number(a.info.address - b.info.address));
  for (const member of members)
    declarations.declare(writer.nameOf(member), () => `${writer.header(member, member.signature)};`);
  const definitions = members.map((member) => writer.definition(member));
  const relocations = pointers.map(([address, target]) => `*(u64 *)AT(${hex(address)}) = ${writer.place(target)};`);
  const calls = starts
    .flatMap((address) => program.members.get(address) ?? [])
    .map((member) => `${writer.entryOf(member)}(argc, (u64)argv, (u64)envp, 0, 0, 0, 0, 0);`);
  const indented = (lines: readonly string[]): string => lines.map((line) => `    ${line}\n`).join("");
  const main = `int main(int argc, char **argv, char **envp) {\n${indented([...calls.slice(0, -1), `return ${calls.at(-1)}`])}}`;
  const load = [
    "for (const struct bytes *part = contents; part->size; part++) memcpy((void *)AT(part->address), part->text, part->size);",
    ...relocations,
    ...declarations.setUp,
  ];
  const parts = [
    comment(`Decompiled from ${basename(image.path ?? "a Mach-O file")} by machscope. Build it with: clang FILE.c -lm`),
    PRELUDE,
    `/* The image keeps its layout, so AT gives the place of any address in it. */\nstatic _Alignas(16384) u8 image[${span}];\n#define AT(address) ((u64)image + ((address) - ${hex(image.baseAddress)}))`,
    declarations.texts.join("\n"),
    ...definitions,
    `static const struct bytes { u64 address; int size; const char *text; } contents[] = {\n${indented([...writer.contents(), "{0}"])}};`,
    `__attribute__((constructor)) static void load_image(void) {\n${indented(load)}}`,
    ...(isProgram ? [main] : []),
  ];
  const unknown = [...declarations.unknownImports];
  if (unknown.length > 0)
    problems.push(`these imports are not of standard C, so the host must have them: ${unknown.join(", ")}`);
  return { code: `${parts.join("\n\n")}\n`, functionCount: members.length, problems };
}
