// Gives the engine the texts that it cannot make itself, and reads back the note of one instruction.
import { cached } from "../../support/cached.js";
import { escapeText } from "../../support/text.js";
import type { Flow } from "../analysis/flow/flow.js";
import { pointerTarget } from "../analysis/names/literals.js";
import type { Form } from "../arm64/form.js";
import { type PacOperation, pacOperation, pacText, pacTrapText } from "../arm64/pac.js";
import { formOf, type NoteHost } from "../engine/engine.js";
import { HAS_PAC, Signature } from "../engine/facts.js";
import { ANSWER, MAX_NOTE } from "../engine/layout.js";
import { Reach } from "../engine/reach.js";
import { LONG_NOTE, NO_TEXT } from "../engine/records.js";
import type { Annotator } from "./annotator.js";
import { Directory } from "./directory.js";
import { messageText, sendsMessage } from "./messages.js";
import { signatureOf } from "./signatures.js";

const ARM64_ARGUMENTS = ["x0", "x1", "x2", "x3", "x4", "x5", "x6", "x7"];
const X86_ARGUMENTS = ["rdi", "rsi", "rdx", "rcx", "r8", "r9"];

/** It serves until its flow is turned to other surroundings. */
export class Notes implements NoteHost {
  readonly flow: Flow;
  /** The last text that was too long to store, escaped. */
  longText = "";
  readonly #annotator: Annotator;
  readonly #pacTexts = new Map<number, string>();
  #directory: Directory | undefined;

  constructor(flow: Flow, annotator: Annotator) {
    this.flow = flow;
    this.#annotator = annotator;
    flow.engine.noteHost = this;
  }

  /** Lets the engine make the common notes itself. It takes time in proportion to the image. */
  loadDirectory(): void {
    this.#directory ??= new Directory(
      this.flow.engine,
      this.flow.surroundings.functions,
      this.#annotator.options.demangles,
    );
  }

  /** What the instruction reaches, and what it does with a pointer's signature. */
  annotation(index: number): string | undefined {
    const { code, engine } = this.flow;
    const length = code.reach(index) === Reach.None ? NO_TEXT : engine.exports.answerNote(index);
    const reached = length === LONG_NOTE ? this.longText : this.#answer(length);
    const pac = code.fact(index) & HAS_PAC ? this.#pacText(code.word(index), code.detail(index)) : "";
    return reached && pac ? `${reached} ${pac}` : pac || reached;
  }

  /** What follows the annotation of a call. */
  arguments(index: number): string | undefined {
    return this.#answer(this.flow.engine.exports.answerCall(index)) || undefined;
  }

  storeName(address: number, start: number): number {
    return this.#store(this.#annotator.functionName(this.flow.surroundings.functions.indexAt(start)), address);
  }

  storeNote(address: number, reach: Reach, value: number, detail: number): number {
    const text = this.#annotator.note(reach, value, detail);
    return text === undefined ? NO_TEXT : this.#store(text, address);
  }

  storePacText(address: number, word: number, discriminator: number): number {
    return this.flow.engine.bytes.write(this.#pacText(word, discriminator), address, "latin1");
  }

  storeMessage(address: number, index: number): number {
    const { code, engine, surroundings } = this.flow;
    const text = messageText({
      callee: escapeText(
        surroundings.functions.importAt(code.value(index), code.reach(index) === Reach.ThroughPointer) ?? "",
      ),
      registers: surroundings.x86 ? X86_ARGUMENTS : ARM64_ARGUMENTS,
      fresh: code.freshArguments(index),
      argument: (register) => this.#answer(engine.exports.answerArgument(index, register)) || undefined,
    });
    return text.length * 3 > MAX_NOTE ? 0 : engine.bytes.write(text, address);
  }

  signatureOf(reach: Reach, target: number): number {
    const { functions } = this.flow.surroundings;
    const name = functions.importAt(target, reach === Reach.ThroughPointer);
    if (name === undefined) return 0;
    if (sendsMessage(name)) return Signature.Sends;
    return signatureOf(functions.image.format === "elf" ? name.replace(/@.*/, "") : name.slice(1));
  }

  pointerTarget(offset: number): number {
    return pointerTarget(this.flow.surroundings.functions.image, offset) ?? -1;
  }

  markNamedFunctions(): void {
    this.#directory?.mark(this.flow.surroundings.functions.otherwiseNamed);
  }

  #answer(length: number): string | undefined {
    return length < 0 ? undefined : this.flow.engine.bytes.toString(undefined, ANSWER, ANSWER + length);
  }

  #pacText(word: number, discriminator: number): string {
    if (!this.#annotator.options.annotatesPAC) return "";
    return cached(
      this.#pacTexts,
      (discriminator + 1) * 2 ** 32 + (word >>> 0),
      () =>
        pacTrapText(word) ?? pacText(pacOperation((formOf(word) as Form).syntax) as PacOperation, word, discriminator),
    );
  }

  #store(text: string, address: number): number {
    const escaped = escapeText(text);
    if (escaped.length * 3 <= MAX_NOTE || Buffer.byteLength(escaped) <= MAX_NOTE)
      return this.flow.engine.bytes.write(escaped, address);
    this.longText = escaped;
    return LONG_NOTE;
  }
}
