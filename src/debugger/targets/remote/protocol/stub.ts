import { MachScopeError } from "../../../../support/errors.js";
import { brief, type Connection } from "./connection.js";
import { errorText, hexNumber, hexToText, keyValues, MAX_PACKET_SIZE, unescapeBinary } from "./packets.js";

/** "gdb" stands for gdbserver, qemu and every other stub that keeps to GDB's manual. */
export type Dialect = "gdb" | "lldb-server" | "debugserver";

/** lldb-server overlooks the first. */
const OUR_FEATURES = "xmlRegisters=i386,aarch64;multiprocess+;swbreak+;fork-events+;vfork-events+;exec-events+";
/** What a stub that names no size must take. */
const LEAST_PACKET_SIZE = 400;
const LARGEST_REQUEST = 1 << 17;
/** Room for a packet's name, address and length. */
const PACKET_OVERHEAD = 64;
const MAX_OBJECT_PARTS = 4096;

export interface ThreadId {
  readonly pid: number | undefined;
  readonly thread: number;
}

/** "TID", or "pPID.TID" from a stub that follows several processes. */
export function parseThreadId(text: string | undefined): ThreadId | undefined {
  const [, pid, thread] = /^(?:p([0-9a-f]{1,8})\.)?([0-9a-f]{1,16})$/i.exec(text ?? "") ?? [];
  const id = parseInt(thread, 16);
  return Number.isSafeInteger(id) ? { pid: pid ? parseInt(pid, 16) : undefined, thread: id } : undefined;
}

/** The program at the other end: what it can do, and the requests that every part of the target shares. */
export class Stub {
  readonly connection: Connection;
  readonly dialect: Dialect;
  /** The answer to qHostInfo, which only LLVM's stubs give. */
  readonly hostInfo: ReadonlyMap<string, string>;
  /** How many bytes of memory one packet carries. */
  readonly transferSize: number;
  /** The process as thread ids name it. Undefined unless the stub follows several. */
  processId: number | undefined;
  readonly #features: ReadonlySet<string>;
  readonly #takesThreadSuffix: boolean;
  #selected: string | undefined;

  private constructor(connection: Connection, supported: string, hostInfo: string, takesThreadSuffix: boolean) {
    this.connection = connection;
    this.hostInfo = new Map(keyValues(hostInfo));
    const isApple = this.hostInfo.get("vendor") === "apple";
    this.dialect = isApple ? "debugserver" : this.hostInfo.has("triple") ? "lldb-server" : "gdb";
    const size = Number(hexNumber(/PacketSize=(\w+)/.exec(supported)?.[1]) ?? LEAST_PACKET_SIZE);
    this.transferSize = Math.max(16, (Math.min(size, LARGEST_REQUEST) - PACKET_OVERHEAD) >> 1);
    this.#features = new Set(supported.split(";"));
    this.#takesThreadSuffix = takesThreadSuffix;
  }

  static async greet(connection: Connection): Promise<Stub> {
    await connection.stopAcks();
    const supported = await connection.request(`qSupported:${OUR_FEATURES}`);
    const hostInfo = await connection.request("qHostInfo");
    const takesThreadSuffix = (await connection.request("QThreadSuffixSupported")) === "OK";
    const stub = new Stub(connection, supported, hostInfo, takesThreadSuffix);
    if (stub.dialect !== "gdb") {
      await connection.request("QListThreadsInStopReply");
      await connection.request("QEnableErrorStrings");
    }
    return stub;
  }

  supports(feature: string): boolean {
    return this.#features.has(`${feature}+`);
  }

  request(payload: string): Promise<string> {
    return this.connection.request(payload);
  }

  /** Undefined when the stub does not know the request, or answers with an error. */
  async ask(payload: string): Promise<string | undefined> {
    const reply = await this.request(payload);
    return reply === "" || errorText(reply) !== undefined ? undefined : reply;
  }

  async command(payload: string): Promise<void> {
    const reply = await this.request(payload);
    if (reply !== "OK") throw this.badReply(payload, reply);
  }

  badReply(payload: string, reply: string): MachScopeError {
    const error = reply === "" ? "it does not support that" : errorText(reply);
    const problem = error ? `refused ${brief(payload)}: ${error}` : `answered ${brief(payload)} with ${brief(reply)}`;
    return new MachScopeError("TARGET_ERROR", `${this.connection.peer} ${problem}.`);
  }

  threadId(thread: number, pid: number | undefined = this.processId): string {
    const id = thread < 0 ? "-1" : thread.toString(16);
    return pid === undefined ? id : `p${pid.toString(16)}.${id}`;
  }

  /** Chooses the thread, and so the process, that later requests are about. */
  async select(thread: number, pid?: number): Promise<void> {
    const id = this.threadId(thread, pid);
    if (id === this.#selected) return;
    this.#selected = undefined;
    const reply = await this.request(`Hg${id}`);
    if (reply !== "OK" && reply !== "") throw this.badReply(`Hg${id}`, reply);
    this.#selected = id;
  }

  /** A stop makes the stub select the thread that stopped. */
  noteStop(thread: number): void {
    this.#selected = this.dialect === "gdb" ? this.threadId(thread) : undefined;
  }

  forgetSelection(): void {
    this.#selected = undefined;
  }

  async requestOn(thread: number, payload: string): Promise<string> {
    if (this.#takesThreadSuffix) return this.request(`${payload};thread:${thread.toString(16)};`);
    await this.select(thread);
    return this.request(payload);
  }

  /** One of the objects that qXfer gives in parts. Undefined where the stub has none. */
  async readObject(object: string, annex = ""): Promise<Buffer | undefined> {
    if (!this.supports(`qXfer:${object}:read`)) return undefined;
    const parts: Buffer[] = [];
    for (let offset = 0; offset < MAX_PACKET_SIZE && parts.length < MAX_OBJECT_PARTS;) {
      const payload = `qXfer:${object}:read:${annex}:${offset.toString(16)},${this.transferSize.toString(16)}`;
      const reply = await this.ask(payload);
      if (reply === undefined) return undefined;
      const part = unescapeBinary(reply.slice(1));
      if (reply[0] === "l") return Buffer.concat([...parts, part]);
      if (reply[0] !== "m" || part.length === 0) throw this.badReply(payload, reply);
      parts.push(part);
      offset += part.length;
    }
    throw new MachScopeError("TARGET_ERROR", `${this.connection.peer} sends its "${object}" object without end.`);
  }

  /** lldb-server uses its system's signal numbers, where GDB's stubs use GDB's. */
  get usesLinuxSignals(): boolean {
    return this.dialect === "lldb-server" && hexToText(this.hostInfo.get("triple") ?? "").includes("linux");
  }
}
