import { MachScopeError } from "../../../support/errors.js";
import type { RegisterValues, TargetCpu, VectorValues } from "../../../process/registers.js";
import type {
  ImageList,
  MemoryRegion,
  WatchedRange,
  OutputListener,
  Target,
  TargetEvent,
  TargetThread,
} from "../../../process/target.js";
import type { LaunchedProgram } from "../darwin/program.js";
import { darwinImageSource, type ImageSource, linuxImageSource } from "./images.js";
import { sendSigint } from "./start/local-stub.js";
import { RemoteMemory } from "./memory.js";
import { hexNumber, keyValues } from "./protocol/packets.js";
import { readRegisterLayout, type RegisterLayout } from "./register-layout.js";
import { listRegions } from "./regions.js";
import { RemoteRegisters } from "./registers.js";
import { Runner } from "./runner.js";
import { parseStopReply, type StopReply } from "./protocol/stop-reply.js";
import { parseThreadId, type Stub, type ThreadId } from "./protocol/stub.js";
import { listThreads } from "./threads.js";

/** What the one who reached the stub knows of it. */
export interface Session {
  readonly launched?: LaunchedProgram;
  /** Whether it was reached through a socket path or on loopback. */
  readonly isLocal?: boolean;
  /** The process on this machine to interrupt with a signal, where asking the stub would not do. */
  readonly localProcess?: (id: ThreadId) => number | undefined;
}

interface Facts {
  readonly layout: RegisterLayout;
  readonly stop: StopReply;
  readonly firstThread: number;
  readonly pid: number | undefined;
  readonly hasVCont: boolean;
}

/** A process behind a GDB remote stub. */
export class RemoteTarget implements Target {
  readonly backend: string = "remote";
  readonly cpu: TargetCpu;
  readonly pid: number | undefined;
  readonly isLaunched: boolean;
  readonly addressBits: number | undefined;
  onOutput?: OutputListener;
  readonly #stub: Stub;
  readonly #launched: LaunchedProgram | undefined;
  readonly #firstThread: number;
  readonly #memory: RemoteMemory;
  readonly #registers: RemoteRegisters;
  readonly #runner: Runner;
  readonly #images: ImageSource;
  readonly #sharesOurCpu: boolean;
  #programPath: string | undefined;

  private constructor(stub: Stub, session: Session, { layout, stop, firstThread, pid, hasVCont }: Facts) {
    const { connection } = stub;
    const localPid = stub.dialect === "gdb" ? session.localProcess?.({ pid, thread: firstThread }) : undefined;
    const bits = Number(stub.hostInfo.get("addressing_bits") ?? stub.hostInfo.get("low_mem_addressing_bits"));
    this.cpu = layout.cpu;
    this.pid = localPid ?? pid;
    this.isLaunched = session.launched !== undefined;
    this.addressBits = Number.isInteger(bits) && bits >= 32 && bits <= 64 ? bits : undefined;
    this.#sharesOurCpu =
      session.isLocal === true && this.cpu === "x86_64" && process.platform === "linux" && process.arch === "x64";
    this.#stub = stub;
    this.#launched = session.launched;
    this.#firstThread = firstThread;
    this.#programPath = session.launched?.path;
    const memory = (this.#memory = new RemoteMemory(stub, this.cpu));
    const registers = (this.#registers = new RemoteRegisters(stub, layout));
    const sendInterrupt = (): void => {
      if (localPid === undefined || !sendSigint(localPid)) connection.sendInterrupt();
    };
    this.#runner = new Runner({ stub, cpu: this.cpu, memory, registers, hasVCont, firstThread, sendInterrupt });
    const readMemory = this.readMemory.bind(this);
    this.#images =
      stub.dialect === "debugserver"
        ? darwinImageSource(stub, { readMemory, addressBits: this.addressBits, programPath: () => this.#programPath })
        : linuxImageSource(stub, this);
    registers.noteStop(firstThread, stop);
    connection.onOutput = (bytes) => this.onOutput?.(bytes, "stdout");
    if (session.launched) session.launched.onOutput = (bytes, stream) => this.onOutput?.(bytes, stream);
  }

  /** Takes over the stub's process, which is stopped. */
  static async open(stub: Stub, session: Session): Promise<RemoteTarget> {
    const reply = await stub.request("?");
    const stop = parseStopReply(reply);
    if (!stop && reply[0] !== "E") throw stub.badReply("?", reply);
    if (stop?.kind !== "stopped") {
      const message = `${stub.connection.peer} has no process. Start it with a program, or give --pid.`;
      throw new MachScopeError("PROCESS_NOT_FOUND", message);
    }
    const id = stop.id ?? parseThreadId((await stub.ask("qC"))?.slice(2));
    stub.processId = id?.pid;
    const firstThread = id?.thread ?? 1;
    try {
      if (id) await stub.select(firstThread);
      const info = stub.dialect === "gdb" ? undefined : await stub.ask("qProcessInfo");
      const pid = Number(hexNumber(new Map(keyValues(info ?? "")).get("pid")) ?? id?.pid ?? 0) || undefined;
      const actions = (await stub.request("vCont?")).split(";");
      const hasVCont = ["c", "C", "s"].every((action) => actions.includes(action));
      return new RemoteTarget(stub, session, {
        layout: await readRegisterLayout(stub),
        stop,
        firstThread,
        pid,
        hasVCont,
      });
    } catch (error) {
      // Some stubs end their process when the connection just closes.
      await stub.request(session.launched ? "k" : detachPacket(stub)).catch(() => undefined);
      throw error;
    }
  }

  async threads(): Promise<readonly TargetThread[]> {
    const threads = await listThreads(this.#stub);
    const rank = ({ id }: TargetThread): number => (id === this.#firstThread ? 0 : 1);
    return threads.length === 0 ? [{ id: this.#firstThread }] : threads.sort((a, b) => rank(a) - rank(b));
  }

  readRegisters(thread: number): Promise<RegisterValues> {
    return this.#registers.read(thread);
  }

  writeRegisters(thread: number, values: RegisterValues): Promise<void> {
    return this.#registers.write(thread, values);
  }

  readVectorRegisters(thread: number): Promise<VectorValues> {
    return this.#registers.readVectors(thread);
  }

  writeVectorRegister(thread: number, name: string, bytes: Uint8Array): Promise<void> {
    return this.#registers.writeVector(thread, name, bytes);
  }

  memoryRegions(): Promise<MemoryRegion[] | undefined> {
    return listRegions(this.#stub, this.pid);
  }

  threadPointer(thread: number): Promise<bigint | undefined> {
    return this.#registers.threadPointer(thread);
  }

  async setWatches(ranges: readonly WatchedRange[], avoidsHardware = false): Promise<boolean> {
    if (ranges.length > 0 && (avoidsHardware || (this.#sharesOurCpu && !(await ourWatchesFire())))) return false;
    return this.#memory.setWatches(ranges);
  }

  discardSignal(thread: number): void {
    this.#runner.discardSignal(thread);
  }

  async catchSystemCalls(numbers: readonly number[] | "all"): Promise<boolean> {
    const list = numbers === "all" ? [1] : numbers.length === 0 ? [0] : [1, ...numbers];
    const payload = `QCatchSyscalls:${list.map((number) => number.toString(16)).join(";")}`;
    return this.#stub.supports("QCatchSyscalls") && (await this.#stub.request(payload)) === "OK";
  }

  readMemory(address: bigint, length: number): Promise<Uint8Array> {
    return this.#memory.traps.read(address, length);
  }

  writeMemory(address: bigint, bytes: Uint8Array): Promise<void> {
    return this.#memory.writeMemory(address, bytes);
  }

  images(): Promise<ImageList> {
    return this.#images.read();
  }

  insertBreakpoint(address: bigint): Promise<void> {
    return this.#memory.insertBreakpoint(address);
  }

  removeBreakpoint(address: bigint): Promise<void> {
    return this.#memory.removeBreakpoint(address);
  }

  resume(): Promise<TargetEvent> {
    return this.#run();
  }

  step(thread: number): Promise<TargetEvent> {
    return this.#run(thread);
  }

  interrupt(): void {
    this.#runner.interrupt();
  }

  async detach(): Promise<void> {
    try {
      if (!(await this.#runner.settle())) return;
      await this.#stub.command(detachPacket(this.#stub));
      this.#launched?.leaveRunning();
    } finally {
      this.#release();
    }
  }

  async kill(): Promise<void> {
    const stub = this.#stub;
    stub.connection.assertOpen();
    // A stub may answer, or just close the connection.
    const payload = stub.processId === undefined ? "k" : `vKill;${stub.processId.toString(16)}`;
    const reply = await stub.request(payload).catch(() => "OK");
    this.#release();
    if (reply[0] === "E") throw stub.badReply(payload, reply);
  }

  async #run(thread?: number): Promise<TargetEvent> {
    const event = await this.#runner.run(thread);
    await this.#launched?.flushOutput();
    if (event.reason === "exit") this.#release();
    if (event.reason === "exec") {
      this.#programPath = undefined;
      this.#images.forget?.();
    }
    return event;
  }

  #release(): void {
    this.#stub.connection.close();
    this.#launched?.close();
  }
}

/** A stub takes a watchpoint even on a virtual machine that never reports one. Where we cannot tell, we trust it. */
const ourWatchesFire = (): Promise<boolean> =>
  import("../ptrace/index.js").then((ptrace) => ptrace.hardwareWatchesFire()).catch(() => true);

function detachPacket({ processId }: Stub): string {
  return processId === undefined ? "D" : `D;${processId.toString(16)}`;
}
