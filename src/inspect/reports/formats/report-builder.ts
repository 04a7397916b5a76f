import { floorIndex } from "../../../binary/image/address-index.js";
import { MachScopeError, WarningLog } from "../../../support/errors.js";
import type { CrashBacktrace, CrashFrame, CrashImage, CrashReport } from "../report.js";

export const INLINED_MARK = " [inlined]";
export const UNKNOWN_IMAGE = "???";
/** PAC fills the bits above the address: macOS has 47 bits of it, and other systems 39 or 36. */
const ADDRESS_WIDTHS = [47, 39, 36];
/** For an image whose size the report leaves out. */
const MAX_IMAGE_SIZE = 2 ** 32;
export const MAX_LINES = 200_000;

export const tooManyLines = (): MachScopeError =>
  new MachScopeError("LIMIT_EXCEEDED", `has more than ${MAX_LINES} lines or frames, too many for a crash report.`);

type Mutable<T> = { -readonly [Key in keyof T]: T[Key] };
type OpenFrame = Omit<Mutable<CrashFrame>, "reported"> & { reported: string[] };

/** Gathers a report from the top down, and at the end finds the image of each frame. */
export class ReportBuilder {
  readonly images: CrashImage[] = [];
  readonly warningLog: WarningLog = new WarningLog();
  readonly #lines: (string | CrashFrame)[] = [];
  readonly #fields = new Map<string, string>();
  readonly #backtraces: (Omit<CrashBacktrace, "frames"> & { frames: OpenFrame[] })[] = [];
  #frameCount = 0;

  line(text = ""): void {
    if (this.#lines.length > MAX_LINES) throw tooManyLines();
    const field = this.#backtraces.length === 0 ? /^([A-Z][\w /-]{0,40}):\s+(\S[^]*)/.exec(text) : null;
    if (field && !/^Thread \d/.test(text) && !this.#fields.has(field[1])) this.#fields.set(field[1], field[2]);
    this.#lines.push(text);
  }

  /** The frames that follow belong to it. */
  backtrace(title: string, thread?: number, name?: string): void {
    this.#backtraces.push({ title, thread, name, crashed: /crashed/i.test(title), frames: [] });
  }

  frame(index: number, imageName: string, address: bigint, text: string, imageIndex?: number): void {
    if (++this.#frameCount > MAX_LINES) throw tooManyLines();
    const { frames } = this.#backtraces[this.#backtraces.length - 1];
    const last = frames.at(-1);
    if (last?.address === address && last.reported[last.reported.length - 1].endsWith(INLINED_MARK)) {
      last.reported.push(text);
      return;
    }
    const frame = { index, address, imageName, imageIndex, imageOffset: undefined, reported: [text] };
    frames.push(frame);
    this.#lines.push(frame);
  }

  finish(format: CrashReport["format"]): CrashReport {
    const place = this.#placer();
    for (const { frames } of this.#backtraces) {
      for (const frame of frames) {
        [frame.imageIndex, frame.imageOffset] = place(frame.address, frame.imageIndex) ?? [];
        if (frame.imageName === UNKNOWN_IMAGE && frame.imageIndex !== undefined) {
          frame.imageName = this.images[frame.imageIndex].name;
        }
      }
    }
    while (this.#lines.at(-1) === "") this.#lines.pop();
    return {
      format,
      fields: Object.fromEntries(this.#fields),
      backtraces: this.#backtraces,
      images: this.images,
      lines: this.#lines,
      warnings: this.warningLog.all,
    };
  }

  /** An address is taken as it is if an image holds it, and otherwise with ever more of its high bits cleared. */
  #placer(): (address: bigint, hint: number | undefined) => [index: number, offset: number] | undefined {
    const { images } = this;
    const order = [...images.keys()].filter((index) => images[index].size !== 0);
    order.sort((a, b) => Number(images[a].loadAddress - images[b].loadAddress));
    const starts = order.map((index) => Number(images[index].loadAddress));
    const isIntel = /86/.test(this.#fields.get("Code Type") ?? "");
    const isMac = /mac ?os/i.test(this.#fields.get("OS Version") ?? "");
    return (address, hint) => {
      // On a Mac, what fits 47 bits is an address already, if only one in the heap.
      const widths = isIntel || (isMac && address >> 47n === 0n) ? [] : ADDRESS_WIDTHS;
      for (const width of [64, ...widths]) {
        const stripped = BigInt.asUintN(width, address);
        for (const index of [hint, order[floorIndex(starts, Number(stripped))]]) {
          if (index === undefined) continue;
          const offset = Number(stripped - images[index].loadAddress);
          if (offset >= 0 && offset < (images[index].size ?? MAX_IMAGE_SIZE)) return [index, offset];
        }
      }
      return undefined;
    };
  }
}
