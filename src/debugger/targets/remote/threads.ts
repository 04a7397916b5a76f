import { MachScopeError } from "../../../support/errors.js";
import type { TargetThread } from "../../../process/target.js";
import { parseStopReply, type StopReply, threadName } from "./protocol/stop-reply.js";
import { parseThreadId, type Stub } from "./protocol/stub.js";

const MAX_THREADS = 1 << 16;
const MAX_LIST_PARTS = 4096;

/** Why one thread is stopped. Only LLVM's stubs say. */
export async function threadStop(stub: Stub, thread: number): Promise<StopReply | undefined> {
  const reply = parseStopReply(await stub.request(`qThreadStopInfo${thread.toString(16)}`));
  return reply?.kind === "stopped" ? reply : undefined;
}

async function threadIds(stub: Stub): Promise<Set<number>> {
  const ids = new Set<number>();
  for (let part = 0; part < MAX_LIST_PARTS && ids.size <= MAX_THREADS; part++) {
    const payload = part === 0 ? "qfThreadInfo" : "qsThreadInfo";
    const reply = await stub.ask(payload);
    if (reply === undefined || reply === "l") return ids;
    for (const text of reply.slice(1).split(",")) {
      const id = reply[0] === "m" ? parseThreadId(text) : undefined;
      if (!id) throw stub.badReply(payload, reply);
      ids.add(id.thread);
    }
  }
  throw new MachScopeError("TARGET_ERROR", `${stub.connection.peer} lists threads without end.`);
}

/**
 * gdbserver has names only in an XML list, but writes a name's bytes into it as they are, which a parser would refuse.
 */
async function namesInXml(stub: Stub): Promise<Map<number | undefined, string>> {
  const list = (await stub.readObject("threads"))?.toString() ?? "";
  const threads = [...list.matchAll(/<thread id="([^"<]*)"[^<]*? name="([^"<]*)"/g)];
  return new Map(threads.map(([, id, name]) => [parseThreadId(id)?.thread, name]));
}

/** Empty for a stub that knows nothing of threads. */
export async function listThreads(stub: Stub): Promise<TargetThread[]> {
  const ids = await threadIds(stub);
  const names = await namesInXml(stub);
  const threads: TargetThread[] = [];
  for (const id of ids) {
    const stop = stub.dialect === "gdb" ? undefined : await threadStop(stub, id);
    threads.push({ id, name: stop ? threadName(stop) : names.get(id) });
  }
  return threads;
}
