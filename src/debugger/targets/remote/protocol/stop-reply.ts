import { EXC, type MachException } from "../../darwin/exceptions.js";
import { hexNumber, hexToText, keyValues } from "./packets.js";
import { parseThreadId, type ThreadId } from "./stub.js";

export interface StopReply {
  readonly kind: "stopped";
  /** In the stub's own numbers. */
  readonly signal: number;
  readonly id: ThreadId | undefined;
  /** The last value of each key. A key in hex is a register's number. */
  readonly fields: ReadonlyMap<string, string>;
  /** From debugserver. */
  readonly exception: MachException | undefined;
}

export interface ExitReply {
  readonly kind: "exited" | "killed";
  /** The exit code or the signal. */
  readonly status: number;
}

/** Undefined for a packet that is no stop reply. */
export function parseStopReply(reply: string): StopReply | ExitReply | undefined {
  const [, letter, status] = /^([WX])([0-9a-f]{1,8})(?:;|$)/i.exec(reply) ?? [];
  if (letter) return { kind: letter === "W" ? "exited" : "killed", status: parseInt(status, 16) };
  if (!/^[ST][0-9a-fA-F]{2}/.test(reply)) return undefined;
  const pairs = keyValues(reply.slice(3));
  const fields = new Map(pairs);
  const id = parseThreadId(fields.get("thread"));
  if (fields.has("thread") && !id) return undefined;
  const type = hexNumber(fields.get("metype"));
  const codes = pairs.filter(([key]) => key === "medata").map(([, value]) => hexNumber(value) ?? 0n);
  const exception = type ? { type: Number(type), codes: codes.slice(0, 2) } : undefined;
  return { kind: "stopped", signal: parseInt(reply.slice(1, 3), 16), id, fields, exception };
}

/** GDB's stubs give a reason as a key, and LLVM's as the value of "reason". */
export function hasReason({ fields }: StopReply, reason: string): boolean {
  return fields.has(reason) || fields.get("reason") === reason;
}

export function threadName({ fields }: StopReply): string | undefined {
  const name = Buffer.from(fields.get("name") ?? "", "latin1").toString();
  return name || hexToText(fields.get("hexname") ?? "") || undefined;
}

/** lldb-server has it only in its prose, as in "signal SIGSEGV: address not mapped to object (fault address=0x10)". */
export function describedFaultAddress({ fields }: StopReply): bigint | undefined {
  return hexNumber(/fault address[:=] ?0x(\w+)/.exec(hexToText(fields.get("description") ?? ""))?.[1]);
}

const ARM_DEBUG_ACCESS = 0x102n;

/** For a watchpoint's stop. LLVM's stubs give its address in decimal, and older debugservers only the exception. */
export function accessedAddress(
  { fields, exception }: StopReply,
  isWatched: (address: bigint) => boolean,
): bigint | undefined {
  const stated = hexNumber(fields.get("watch") ?? fields.get("awatch") ?? fields.get("rwatch"));
  if (stated !== undefined) return stated;
  if (fields.get("reason") === "watchpoint")
    return BigInt(/^\d{1,20}/.exec(hexToText(fields.get("description") ?? ""))?.[0] ?? 0);
  const [code, address] = exception?.type === EXC.BREAKPOINT ? exception.codes : [];
  return code === ARM_DEBUG_ACCESS || (address !== undefined && isWatched(address)) ? address : undefined;
}

/** Parses a stub's JSON. What is not JSON gives undefined. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The threads that LLVM's stubs say have a reason to be stopped. */
export function threadsWithReasons({ fields }: StopReply): number[] {
  const threads = parseJson(hexToText(fields.get("jstopinfo") ?? ""));
  if (!Array.isArray(threads)) return [];
  return (threads as ({ tid?: unknown; reason?: unknown } | null)[]).flatMap((thread) =>
    typeof thread?.tid === "number" && thread.reason !== undefined && thread.reason !== "none" ? [thread.tid] : [],
  );
}
