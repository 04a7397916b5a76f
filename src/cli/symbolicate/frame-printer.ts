import type { TextBuffer } from "../../support/text-buffer.js";
import { escapeText } from "../../support/text.js";
import type { SymbolFrame } from "../../inspect/reports/symbols/symbolicator.js";
import type { Style, Terminal } from "../terminal.js";

/** Prints an address and its frames. Names and paths come again and again, so each is escaped and encoded once. */
export class FramePrinter {
  readonly #out: TextBuffer;
  readonly #style: Style;
  readonly #names = new Map<string, Buffer>();
  readonly #files = new Map<string, Buffer>();
  readonly #inlinedMark: string;
  /** What ends the colour of a position. */
  readonly #noteEnd: string;

  constructor({ out, style }: Terminal) {
    this.#out = out;
    this.#style = style;
    this.#inlinedMark = style.dim(" (inlined)");
    this.#noteEnd = style.note("\0").split("\0")[1];
  }

  print(address: bigint, frames: readonly (SymbolFrame & { image?: string })[]): void {
    const label = `0x${address.toString(16)}`;
    this.#ascii(this.#style.address(label));
    if (frames.length === 0) this.#ascii("  ??\n");
    for (let index = 0; index < frames.length; index++) {
      const { function: name = "??", offset, file, line, column, isInlined, image } = frames[index];
      if (index > 0) this.#ascii(" ".repeat(label.length));
      this.#out.writeBytes(this.#names.get(name) ?? this.#encodeName(name));
      if (offset !== undefined) this.#ascii(` + ${offset}`);
      if (isInlined) this.#ascii(this.#inlinedMark);
      if (image !== undefined) this.#out.writeBytes(Buffer.from(this.#style.dim(` in ${escapeText(image)}`)));
      if (file !== undefined) {
        this.#out.writeBytes(this.#files.get(file) ?? this.#encodeFile(file));
        if (line) this.#ascii(column ? `:${line}:${column}` : `:${line}`);
        this.#ascii(this.#noteEnd);
      }
      this.#ascii("\n");
    }
  }

  /** For a few characters, a loop costs far less than a call to the encoder. */
  #ascii(text: string): void {
    const out = this.#out;
    out.checkRoom();
    const { bytes, position } = out;
    for (let index = 0; index < text.length; index++) bytes[position + index] = text.charCodeAt(index);
    out.position = position + text.length;
  }

  #encodeName(name: string): Buffer {
    const bytes = Buffer.from(`  ${this.#style.name(escapeText(name))}`);
    this.#names.set(name, bytes);
    return bytes;
  }

  #encodeFile(file: string): Buffer {
    const bytes = Buffer.from(` at ${this.#style.note("\0").split("\0")[0]}${escapeText(file)}`);
    this.#files.set(file, bytes);
    return bytes;
  }
}
