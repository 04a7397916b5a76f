// What names mean in one frame: locals, members of `this`, globals, enumerators, symbols and registers.
import type { MachScopeError } from "../../support/errors.js";
import { AT } from "../../dwarf/constants.js";
import type { DataType } from "../../dwarf/program/data-type.js";
import { holderOf } from "../../dwarf/program/entries.js";
import type { LocalVariable } from "../../dwarf/program/function-body.js";
import { type NameKind, splitName } from "../../dwarf/program/names.js";
import { bytesOfInteger, integerIn } from "../../dwarf/program/operands.js";
import type { Entry } from "../../dwarf/units/unit.js";
import { readExactly } from "../../process/memory.js";
import { compile, type Environment, Evaluator } from "../expressions/c-evaluator.js";
import type { LoadedProgram } from "../images/module-source.js";
import type { Module } from "../images/module.js";
import { describe, type Describing } from "../values/describe.js";
import { memberNamed, pathTo } from "../values/members.js";
import { mask, targetOf, unavailable, type Value } from "../values/value.js";
import type { ValueFormat, Variable } from "../variable.js";
import { FrameMachine, type ProcessState } from "./frame-machine.js";
import { resultTypeOf, returnedValue, valueOfVariable } from "./locations.js";
import { registerReader } from "./register-values.js";
import type { Frame } from "./stack.js";

export type VariableKind = "arguments" | "locals" | "globals";

type Reader = () => Promise<Value>;

interface Found {
  readonly module: Module;
  readonly loaded: LoadedProgram;
  readonly entry: Entry;
}

const FUNCTION: DataType = { kind: "function", spelling: ["function", ""], size: 1 };
const UNTYPED: DataType = { kind: "unknown", spelling: ["data", ""], size: 0 };

export class FrameScope implements Environment {
  readonly memory: Describing;
  readonly frame: Frame;
  readonly #process: ProcessState;
  readonly #machine: FrameMachine;

  constructor(process: ProcessState, frame: Frame) {
    const { target, images } = process;
    this.memory = {
      cpu: target.cpu,
      readMemory: (address, length) => target.readMemory(address, length),
      locate: (address) => images.locate(images.stripPAC(address)),
    };
    this.frame = frame;
    this.#process = process;
    this.#machine = new FrameMachine(process, frame.thread, frame.machine);
  }

  /** Undefined where DWARF does not describe the function. */
  get locals(): readonly LocalVariable[] | undefined {
    return this.#machine.code?.scopes[this.frame.depth]?.variables;
  }

  get resultType(): DataType | undefined {
    return resultTypeOf(this.#machine);
  }

  get returnsNothing(): boolean {
    const { code } = this.#machine;
    return code?.program.types.of(code.body.entry).kind === "void";
  }

  async value(expression: string): Promise<Value> {
    return new Evaluator(this).value(await compile(expression, this));
  }

  describe(name: string, value: Value, format?: ValueFormat): Promise<Variable> {
    return describe(name, value, this.memory, format);
  }

  /** What a function of this type has just returned to this frame. */
  async result(type: DataType): Promise<Variable> {
    return this.describe("result", await returnedValue(type, this.#machine));
  }

  /** The globals are those of the frame's own source file. */
  async variables(kind: VariableKind, format?: ValueFormat): Promise<Variable[]> {
    const { code } = this.#machine;
    const wanted =
      kind === "globals"
        ? code?.program.names
            .globals(code.body.entry.unit)
            .map((entry) => ({ entry, name: code.program.names.qualified(entry) ?? "?" }))
        : this.locals?.filter(({ isParameter }) => isParameter === (kind === "arguments"));
    const variables: Variable[] = [];
    for (const { name, entry } of wanted ?? [])
      variables.push(await this.describe(name, await valueOfVariable(entry, this.#machine), format));
    return variables;
  }

  /** A local, an argument, or a member that a method can name by itself. */
  findLocal(name: string): Reader | undefined {
    const local = this.locals?.find((each) => each.name === name);
    if (local) return () => valueOfVariable(local.entry, this.#machine);
    const self = this.locals?.find((each) => each.isParameter && ["this", "self", "__closure"].includes(each.name));
    const pointer = self && this.#machine.code?.program.types.of(self.entry);
    if (!self || pointer?.kind !== "pointer") return undefined;
    // gcc keeps what a lambda has captured under such a name.
    const member = [name, `__${name}`].find((spelling) => pathTo(pointer.target(), spelling));
    if (!member) return undefined;
    return async () => {
      const object = await targetOf(await valueOfVariable(self.entry, this.#machine), pointer.target(), this.memory);
      return (await memberNamed(object, this.memory, member)) ?? unavailable(UNTYPED);
    };
  }

  async find(name: string): Promise<Reader | undefined> {
    const near = name.startsWith("$") ? registerReader(name.slice(1), this.#machine) : this.findLocal(name);
    return near ?? (await this.findGlobal(name)) ?? (await this.#enumerator(name)) ?? this.#symbol(name);
  }

  /** One that DWARF describes. */
  async findGlobal(name: string): Promise<Reader | undefined> {
    const found = await this.#search("variable", name);
    return found && (() => this.#global(found));
  }

  async findType(name: string): Promise<DataType | undefined> {
    const found = await this.#search("type", name);
    return found?.loaded.program.types.at(found.entry);
  }

  notFound(name: string): Promise<MachScopeError> {
    const { images, registers } = this.#process;
    return images.notFound({ name }, [
      ...(this.locals ?? []).map((local) => local.name),
      ...registers.set.names.map((each) => `$${each}`),
    ]);
  }

  async store({ type, address, bitField, register }: Value, bits: bigint): Promise<void> {
    const { registers } = this.#process;
    const { thread } = this.frame;
    const merged = (whole: bigint, offset: number, size: number): bigint =>
      (whole & ~(mask(size) << BigInt(offset))) | (BigInt.asUintN(size, bits) << BigInt(offset));
    if (address !== undefined) {
      const size = bitField ? (bitField.offset + bitField.size + 7) >> 3 : type.size;
      const stored = bitField
        ? merged(integerIn(await readExactly(this.memory, address, size)), bitField.offset, bitField.size)
        : bits;
      return this.#process.writeMemory(address, bytesOfInteger(stored, size));
    }
    if (!register) return;
    const { name, bitOffset } = register;
    const general = registers.field(await registers.values(thread), name);
    if (general !== undefined) return registers.write(thread, { [name]: merged(general, bitOffset, type.size * 8) });
    const bytes = (await registers.vectors(thread))[name] ?? new Uint8Array();
    return registers.writeVector(
      thread,
      name,
      bytesOfInteger(merged(integerIn(bytes), bitOffset, type.size * 8), bytes.length),
    );
  }

  async #global({ module, loaded, entry }: Found): Promise<Value> {
    const value = await valueOfVariable(
      entry,
      new FrameMachine(this.#process, this.frame.thread, this.frame.machine, loaded),
    );
    const { units } = loaded.program.parts;
    // An ELF program may hold its own copy of a library's variable, which is then the one in use.
    const mayBeCopied =
      module.binary.format === "elf" && value.address !== undefined && holderOf(units, entry, AT.external);
    const name = mayBeCopied && units.nameOf(entry);
    const address = name ? await this.#process.images.copyInProgram(name, module) : undefined;
    return address === undefined ? value : { ...value, address };
  }

  async #enumerator(name: string): Promise<Reader | undefined> {
    const found = await this.#search("enumerator", name);
    const type = found?.loaded.program.types.at(found.entry);
    const value = type?.kind === "enum" ? type.enumerators.get(splitName(name)[1]) : undefined;
    return type && value !== undefined ? () => Promise.resolve({ type, bits: value }) : undefined;
  }

  async #symbol(name: string): Promise<Reader | undefined> {
    const { images } = this.#process;
    const address = await images.lookUp({ name });
    const module = address === undefined ? undefined : await images.moduleAt(address);
    if (address === undefined || !module) return undefined;
    const code = module.isData(address) ? undefined : module.source.scopeAt(address);
    const type = module.isData(address)
      ? UNTYPED
      : (code?.program.attempt(() => code.program.types.at(code.body.entry)) ?? FUNCTION);
    return () => Promise.resolve({ type, address });
  }

  /** From the function's own namespace outwards, and from its own image to the others. */
  async #search(kind: NameKind, name: string): Promise<Found | undefined> {
    const { code, frame } = this.#machine;
    const bare = name.replace(/^::/, "");
    const inProgram = (module: Module, loaded: LoadedProgram, wanted: string, isLoose: boolean): Found | undefined => {
      const near = loaded.program === code?.program ? code.body.entry.unit : undefined;
      const entry = loaded.program.attempt(() => loaded.program.names.find(kind, wanted, near, isLoose))?.at(0);
      return entry && { module, loaded, entry };
    };
    if (code && frame.module) {
      const scope = code.scopes.at(this.frame.depth);
      const own =
        scope && name === bare ? code.program.attempt(() => code.program.names.qualified(scope.entry)) : undefined;
      for (let [qualifier] = splitName(own ?? ""); ; [qualifier] = splitName(qualifier.slice(0, -2))) {
        const found = inProgram(frame.module, code, qualifier + bare, false);
        if (found) return found;
        if (qualifier === "") break;
      }
    }
    const modules = (await this.#process.images.withFiles()).filter(({ source }) => source.isUsers);
    for (const isLoose of [false, true]) {
      for (const module of modules) {
        for (const loaded of module.source.programs) {
          const found = inProgram(module, loaded, bare, isLoose);
          if (found) return found;
        }
      }
    }
    return undefined;
  }
}
