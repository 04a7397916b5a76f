import { type ErrorCode, MachScopeError } from "../../../../support/errors.js";
import { errorText } from "../protocol/packets.js";
import { parseStopReply } from "../protocol/stop-reply.js";
import type { Stub } from "../protocol/stub.js";

/** macOS may first ask the user for a password. */
export const AUTHORIZATION_TIMEOUT_MS = 120_000;

/** debugserver's words (RNBRemote.cpp), and what each means for us. */
const REFUSALS: readonly (readonly [words: RegExp, code: ErrorCode, remedy: string])[] = [
  [/no such process/i, "PROCESS_NOT_FOUND", 'Find its id with "ps" or "pgrep NAME".'],
  [/already being debugged/, "ATTACH_FAILED", "Detach that debugger first."],
  [/is running as user/, "PERMISSION_DENIED", "Run the debugger with sudo."],
  [/non-interactive/, "PERMISSION_DENIED", 'Run "sudo DevToolsSecurity -enable", or the debugger with sudo.'],
  [
    /in translation/,
    "ATTACH_FAILED",
    "The process is an Intel program, which debugserver hands to Rosetta's own server. Install Rosetta, and do not use --connect.",
  ],
  [/get the task/, "PERMISSION_DENIED", '"machscope check-permissions" may say why.'],
  [/not allowed to attach|not permitted/i, "PERMISSION_DENIED", '"machscope check-permissions --pid PID" may say why.'],
];

/** The error for a stub's refusal to do `action`. */
export function refusal(stub: Stub, action: string, reply: string): MachScopeError {
  const text = errorText(reply) ?? (reply[0] === "E" ? reply.slice(1) : "it does not support that");
  const [, code, remedy] = REFUSALS.find(([words]) => words.test(text)) ?? [undefined, "ATTACH_FAILED", ""];
  const message = `${stub.connection.peer} could not ${action}: ${text.replace(/\.$/, "")}. ${remedy}`;
  return new MachScopeError(code, message.trim());
}

/** Has a stub that was started with no process attach to one. */
export async function attachStub(stub: Stub, pid: number): Promise<void> {
  // GDB's stubs attach only in their extended mode.
  if (stub.dialect === "gdb") await stub.request("!");
  const timeoutMs = stub.dialect === "debugserver" ? AUTHORIZATION_TIMEOUT_MS : undefined;
  const reply = await stub.connection.request(`vAttach;${pid.toString(16)}`, { timeoutMs });
  if (parseStopReply(reply)?.kind !== "stopped") throw refusal(stub, `attach to process ${pid}`, reply);
}
