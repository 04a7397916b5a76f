import type { Duplex } from "node:stream";
import { MachScopeError } from "../../../../support/errors.js";
import { frame, isHexBytes, MAX_PACKET_SIZE, PacketReader } from "./packets.js";

export const DEFAULT_TIMEOUT_MS = 15_000;
const MAX_RETRIES = 8;

interface Waiter {
  /** False for a packet that is not the awaited one. */
  accepts(payload: string): boolean;
  resolve(payload: string): void;
  reject(error: MachScopeError): void;
}

export interface RequestOptions {
  /** Infinity waits for as long as the connection lasts. */
  readonly timeoutMs?: number;
  readonly accepts?: (payload: string) => boolean;
}

/** A packet as an error message shows it. */
export function brief(payload: string): string {
  return `"${payload.length > 40 ? `${payload.slice(0, 40)}…` : payload}"`;
}

/** One request at a time over a stream. Any fault of the link closes it, and every request then rejects. */
export class Connection {
  /** Who is at the other end, for messages. */
  readonly peer: string;
  readonly timeoutMs: number;
  /** Gets what the program prints, where the stub passes that on. */
  onOutput?: (bytes: Uint8Array) => void;
  readonly #stream: Duplex;
  #usesAcks = true;
  #lastSent = "";
  #retries = 0;
  #waiter: Waiter | undefined;
  #timer: NodeJS.Timeout | undefined;
  #failure: MachScopeError | undefined;

  constructor(stream: Duplex, peer: string, timeoutMs: number = DEFAULT_TIMEOUT_MS) {
    this.peer = peer;
    this.timeoutMs = timeoutMs;
    this.#stream = stream;
    const reader = new PacketReader();
    stream.on("data", (chunk: Buffer) => {
      for (const incoming of reader.read(chunk.toString("latin1"))) {
        if (this.#failure) return;
        if (incoming.kind === "packet") this.#receive(incoming.payload, incoming.isIntact);
        else if (incoming.kind === "oversized") this.fail(`sent a packet of more than ${MAX_PACKET_SIZE} bytes`);
        else if (incoming.kind === "nak" && this.#usesAcks) this.#retry(this.#lastSent);
      }
    });
    stream.on("error", (error: NodeJS.ErrnoException) => this.fail(`broke the connection (${error.code})`));
    for (const event of ["end", "close"]) stream.on(event, () => this.fail("closed the connection"));
  }

  request(payload: string, { timeoutMs = this.timeoutMs, accepts = () => true }: RequestOptions = {}): Promise<string> {
    if (this.#failure) return Promise.reject(this.#failure);
    return new Promise((resolve, reject) => {
      this.#waiter = { accepts, resolve, reject };
      if (timeoutMs !== Infinity) this.#setDeadline(timeoutMs, `did not answer ${brief(payload)}`);
      this.#retries = 0;
      this.#write((this.#lastSent = frame(payload)));
    });
  }

  /** After this, debugserver sends 00 for every checksum. */
  async stopAcks(): Promise<void> {
    if ((await this.request("QStartNoAckMode")) === "OK") this.#usesAcks = false;
  }

  assertOpen(): void {
    if (this.#failure) throw this.#failure;
  }

  sendInterrupt(): void {
    this.#write("\x03");
  }

  /** Gives the pending request, which had no time limit, the usual one. */
  expectReply(problem: string): void {
    if (this.#waiter && !this.#timer) this.#setDeadline(this.timeoutMs, problem);
  }

  /** Closes the link because the peer did what `problem` says, and gives the error that requests reject with. */
  fail(problem: string): MachScopeError {
    return this.#close(`${this.peer} ${problem}. The session is over.`);
  }

  close(): void {
    this.#close(`the session with ${this.peer} has ended.`);
  }

  #close(message: string): MachScopeError {
    this.#failure ??= new MachScopeError("TARGET_GONE", message);
    this.#takeWaiter()?.reject(this.#failure);
    this.#stream.destroy();
    return this.#failure;
  }

  #write(text: string): void {
    if (!this.#failure) this.#stream.write(text, "latin1");
  }

  #retry(text: string): void {
    if (++this.#retries > MAX_RETRIES) this.fail("keeps garbling packets");
    else this.#write(text);
  }

  #receive(payload: string, isIntact: boolean): void {
    if (this.#usesAcks) {
      if (!isIntact) return this.#retry("-");
      this.#retries = 0;
      this.#write("+");
    }
    if (payload.length > 1 && payload[0] === "O" && isHexBytes(payload.slice(1))) {
      this.onOutput?.(Buffer.from(payload.slice(1), "hex"));
    } else if (this.#waiter?.accepts(payload)) {
      this.#takeWaiter()?.resolve(payload);
    } else if (/^[WX][0-9a-f]/.test(payload)) {
      this.fail("says that the process has ended");
    }
  }

  #setDeadline(milliseconds: number, problem: string): void {
    const waiter = this.#waiter;
    const expire = (): void => {
      if (this.#waiter === waiter) this.fail(`${problem} within ${milliseconds / 1000} s`);
    };
    // Timers run before input is read: the reply may be here, and we the ones who were slow.
    this.#timer = setTimeout(() => setImmediate(expire), milliseconds);
  }

  #takeWaiter(): Waiter | undefined {
    const waiter = this.#waiter;
    clearTimeout(this.#timer);
    this.#waiter = this.#timer = undefined;
    return waiter;
  }
}
