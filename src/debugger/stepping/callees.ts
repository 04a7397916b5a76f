// Where a call may take a step by line: to the body of a function with source, or past its own return.
import { basename } from "node:path";
import { readCString } from "../../process/memory.js";
import { REGISTER_SETS } from "../../process/registers.js";
import type { Target } from "../../process/target.js";
import type { LoadedImages } from "../images/loaded-images.js";
import type { Module } from "../images/module.js";
import type { MachineFrame } from "../unwind/frame.js";

const BEGIN_CATCH = "__cxa_begin_catch";
const ESCAPES = [BEGIN_CATCH, "longjmp", "_longjmp", "siglongjmp", "__longjmp_chk"];
/** Besides the program itself, only these define them. */
const RUNTIMES = /^(libc\.|libc-|ld-musl|libstdc\+\+|libc\+\+abi|libsystem_platform)/;

export class Callees {
  readonly #target: Target;
  readonly #images: LoadedImages;
  /** Whether each is the start of a catch. */
  #escapes = new Map<bigint, boolean>();

  constructor(target: Target, images: LoadedImages) {
    this.#target = target;
    this.#images = images;
  }

  isEscape(address: bigint): boolean {
    return this.#escapes.has(address);
  }

  isCatch(address: bigint): boolean {
    return this.#escapes.get(address) ?? false;
  }

  async escapes(): Promise<bigint[]> {
    this.#escapes = new Map();
    for (const module of await this.#images.chosen(
      ({ isMain, path = "" }) => isMain || RUNTIMES.test(basename(path)),
    )) {
      for (const name of ESCAPES) {
        const address = module.symbolAddress(name);
        if (address !== undefined && !module.isData(address)) this.#escapes.set(address, name === BEGIN_CATCH);
      }
    }
    return [...this.#escapes.keys()];
  }

  /** For a frame at a function's first instruction. A stub or objc_msgSend stands for what it may lead to. */
  async bodiesFor({ module, pc, registers }: MachineFrame): Promise<bigint[]> {
    const bodyIn = ({ source }: Module, entry: bigint | undefined): bigint[] =>
      entry !== undefined && source.isUsers && source.statementAt(entry) ? [source.afterPrologue(entry)] : [];
    if (!module) return [];
    const stub = module.stubAt(pc);
    const name = stub ?? module.disassembler.functionAt(pc)?.name ?? "";
    const send = /^_?objc_msgSend\w*(?:\$(.+))?$/.exec(name);
    if (stub === undefined && !send) return bodyIn(module, module.goBodyAt(pc) ?? pc);
    const modules = (await this.#images.withFiles()).filter(({ source }) => source.isUsers);
    if (!send) return modules.flatMap((each) => bodyIn(each, each.symbolAddress(name)));
    const selector =
      send.at(1) ??
      (await readCString(this.#target, registers[REGISTER_SETS[this.#target.cpu].argumentNames[1]] ?? 0n));
    return modules.flatMap((each) =>
      each.sitesOfFunctions({ selector }).flatMap(({ address }) => bodyIn(each, address)),
    );
  }
}
