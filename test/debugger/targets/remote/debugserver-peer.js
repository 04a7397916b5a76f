// Speaks as Apple's debugserver does (lldb/tools/debugserver/source/RNBRemote.cpp), quirks included, over any Target.
import { escaped, framed, hexOf, littleEndian, readPackets, textOf } from "./peer.js";

const SIGNALS = { SIGILL: 4, SIGBUS: 10, SIGSEGV: 11, SIGALRM: 14, SIGTERM: 15, SIGCHLD: 20, SIGUSR1: 30, SIGUSR2: 31 };
const SIGSTOP = 17;
const INFOS_ADDRESS = 0x4000n;
const range = (prefix, from, to) => Array.from({ length: to - from + 1 }, (_, index) => prefix + (from + index));
const CPUS = {
  arm64: {
    type: 0x100000c,
    names: [...range("x", 0, 28), "fp", "lr", "sp", "pc", "cpsr"],
    aliases: range("w", 0, 28),
    vectors: range("v", 0, 31),
    fault: "far",
    host: "addressing_bits:47;ostype:ios;watchpoint_exceptions_received:before;",
    trapSize: "4",
  },
  x86_64: {
    type: 0x1000007,
    names: ["rax", "rbx", "rcx", "rdx", "rdi", "rsi", "rbp", "rsp", ...range("r", 8, 15), "rip", "rflags"],
    aliases: ["eax", "ebx", "ecx", "edx"],
    vectors: range("xmm", 0, 15),
    fault: "faultvaddr",
    host: "ostype:macosx;watchpoint_exceptions_received:after;",
    trapSize: "1",
  },
};
const hex = (value) => value.toString(16);
const byte = (value) => hex(value).padStart(2, "0");
const number = (digits) => BigInt(`0x${digits}`);
const sizeOf = (name) => (name === "cpsr" ? 4 : 8);

/**
 * - `target` is the process that it starts with. `attach(pid)` and `launch({ args, env, streams })` give one later.
 * - `isOld` leaves out target.xml. Faults always come as signals, as with --unmask-signals.
 * - `onFault` hears of what a real debugserver would take badly.
 */
export function serveAsDebugserver(socket, options) {
  const { cpu, isOld, onFault } = options;
  const { type, names, aliases, vectors, fault, host, trapSize } = CPUS[cpu];
  const modes = new Set();
  const request = { args: [], env: {}, streams: {} };
  const breakpoints = new Map();
  const watches = new Map();
  let { target } = options;
  let stop = { reason: "interrupt" };
  let isRunning = false;

  const send = (body) => socket.write(modes.has("QStartNoAckMode") ? `$${body}#00` : framed(body), "latin1");
  const error = (code, text) => (text && modes.has("QEnableErrorStrings") ? `${code};${hexOf(text)}` : code);

  function reasonFields(event) {
    const softSignal = (signal) => [signal, `metype:5;mecount:2;medata:10003;medata:${hex(signal)};`];
    if (event.reason === "exec") return [5, "reason:exec;"];
    if (event.accessed !== undefined)
      return [5, `reason:watchpoint;description:${hexOf(`${event.accessed} 0 ${event.accessed}`)};`];
    if (event.reason === "trap") return [5, "metype:6;mecount:2;medata:1;medata:0;"];
    return softSignal(event.reason === "signal" ? SIGNALS[event.signal] : SIGSTOP);
  }

  async function stopReply(wanted) {
    if (stop.reason === "exit") return stop.signal ? `X${byte(SIGNALS[stop.signal] ?? 9)}` : `W${byte(stop.exitCode)}`;
    const threads = await target.threads();
    stop.thread ??= threads[0].id;
    const { id, name } = threads.find((thread) => thread.id === (wanted ?? stop.thread));
    const [signal, reason] = id === stop.thread ? reasonFields(stop) : [0, ""];
    const values = await target.readRegisters(id);
    return [
      `T${byte(signal)}thread:${hex(id)};`,
      name ? `hexname:${hexOf(name)};` : "",
      modes.has("QListThreadsInStopReply") ? `threads:${threads.map((thread) => hex(thread.id))};` : "",
      ...names.map((register, index) => `${byte(index)}:${littleEndian(values[register], sizeOf(register))};`),
      // An old build sends the fault's address only on arm64.
      (isOld && cpu !== "arm64") || stop.faultAddress === undefined
        ? ""
        : `${byte(faultNumber)}:${littleEndian(stop.faultAddress, 8)};`,
      reason,
      `memory:0x${hex(values[names[6]])}=${"00".repeat(16)};`,
    ].join("");
  }

  async function resume(actions) {
    const passes = stop.reason === "signal" && actions.includes(`;C${byte(SIGNALS[stop.signal])}:${hex(stop.thread)}`);
    if (stop.reason === "signal" && !passes) {
      if (options.mayDiscardSignals) target.discardSignal(stop.thread);
      else onFault(`${stop.signal} was lost by vCont${actions}`);
    }
    const stepped = /;s:(\w+)/.exec(actions)?.[1];
    target.onOutput = (bytes) => send(`O${hexOf(bytes)}`);
    isRunning = true;
    stop = await (stepped ? target.step(parseInt(stepped, 16)) : target.resume());
    isRunning = false;
    if (stop.reason === "exec") for (const breakpoint of breakpoints.values()) breakpoint.isEnabled = false;
    return stopReply();
  }

  async function changeBreakpoint(action, address, size) {
    if (size !== trapSize) return "E09";
    const breakpoint = breakpoints.get(address) ?? { uses: 0, isEnabled: false };
    if (action === "Z" && !breakpoint.isEnabled) await target.insertBreakpoint(address);
    if (action === "z" && breakpoint.uses === 0) return "E08";
    breakpoint.uses += action === "Z" ? 1 : -1;
    if (breakpoint.uses === 0 && breakpoint.isEnabled) await target.removeBreakpoint(address);
    breakpoint.isEnabled = action === "Z" || (breakpoint.isEnabled && breakpoint.uses > 0);
    breakpoints.set(address, breakpoint);
    return "OK";
  }

  /** There is one watchpoint to a start address. */
  async function changeWatch(action, kind, address, size) {
    if (watches.has(address) === (action === "Z")) return "E09";
    const wanted = new Map(watches);
    if (action === "Z") wanted.set(address, { address, size, includesReads: kind !== "2" });
    else wanted.delete(address);
    // debugserver has only the debug registers.
    if (!(await target.setWatches([...wanted.values()])) || target.watchMethod)
      return target.setWatches([...watches.values()]).then(() => "E09");
    if (!watches.delete(address)) watches.set(address, wanted.get(address));
    return "OK";
  }

  async function readMemory(address, length) {
    if (address !== INFOS_ADDRESS + 16n) return hexOf(await target.readMemory(address, length)) || "E08";
    return littleEndian((await target.images()).notifier ?? 0n, length);
  }

  async function imageList(query) {
    if (!JSON.parse(query.replace("}]", "}")).fetch_all_solibs) return "OK";
    const entries = (await target.images()).images.map(({ path, loadAddress, slide }) => {
      return `{"load_address":${loadAddress ?? slide},"mod_date":0,"pathname":${JSON.stringify(path ?? "")}}`;
    });
    return escaped(Buffer.from(`{"images":[${entries}]}`).toString("latin1"));
  }

  const described = [
    ...names.map((name) => [name, sizeOf(name) * 8]),
    ...aliases.map((name, of) => [name, 32, of]),
    ...vectors.map((name) => [name, 128]),
    [fault, 64],
  ];
  const faultNumber = described.length - 1;
  const targetXml = [
    `<?xml version="1.0"?>\n<target version="1.0">\n<feature name="com.apple.debugserver.${cpu}">`,
    ...described.map(([name, bits, of], index) => {
      const part = of === undefined ? "" : ` value_regnums="${of}"`;
      return `  <reg name="${name}" regnum="${index}" bitsize="${bits}" group="general" group_id="1"${part}/>`;
    }),
    '</feature>\n<groups>\n  <group id="1" name="General Purpose Registers"/>\n</groups>\n</target>',
  ].join("\n");

  function registerInfo(index) {
    const [name, bits, of] = described[index] ?? [];
    return name
      ? `name:${name};bitsize:${bits};encoding:uint;${of === undefined ? "" : `container-regs:${hex(of)};`}`
      : "E45";
  }

  async function started(starting, code) {
    try {
      target = await starting;
    } catch (failure) {
      return error(code, failure.message);
    }
  }

  // prettier-ignore
  const BEFORE_A_PROCESS = [
    [/^(QThreadSuffixSupported|QListThreadsInStopReply|QEnableErrorStrings)/, (mode) => modes.add(mode) && "OK"],
    [/^qSupported/, () => `${isOld ? "" : "qXfer:features:read+;"}PacketSize=20000;qEcho+`],
    [/^qHostInfo/, () => `cputype:${type};cpusubtype:2;${host}vendor:apple;endian:little;ptrsize:8;`],
    [/^QSetSTD(IN|OUT|ERR):(\w+)$/, (stream, path) => (request.streams[stream] = textOf(path)) && "OK"],
    [/^QEnvironmentHexEncoded:(\w+)$/, (pair) => {
      const [, name, value] = /^([^=]*)=(.*)$/s.exec(textOf(pair));
      request.env[name] = value;
      return "OK";
    }],
    [/^QSetDisableASLR:1$/, () => ((request.aslr = false), "OK")],
    [/^A(.*)/, (list) => {
      const words = [...list.matchAll(/(\d+),(\d+),(\w*)/g)];
      request.args = words.map(([, , , digits]) => textOf(digits));
      return words.every(([, size, at, digits], index) => digits.length === +size && index === +at) ? "OK" : "E03";
    }],
    [/^qLaunchSuccess/, async () => (await started(options.launch(request), "E89")) ?? "OK"],
    [/^vAttach;(\w+)$/, async (pid) => (await started(options.attach(parseInt(pid, 16)), "E96")) ?? stopReply()],
    [/^\?/, () => (target ? stopReply() : "E02")],
  ];
  // prettier-ignore
  const WITH_A_PROCESS = [
    [/^qProcessInfo/, () => `pid:${hex(target.pid)};parent-pid:1;cputype:${hex(type)};vendor:apple;ptrsize:8;`],
    [/^qXfer:features:read:target.xml:(\w+),(\w+)$/, (from) => `l${escaped(targetXml.slice(parseInt(from, 16)))}`],
    [/^qRegisterInfo(\w+)$/, (index) => registerInfo(parseInt(index, 16))],
    [/^qC/, () => `QC${hex(stop.thread)}`],
    [/^qfThreadInfo/, async () => `m${(await target.threads()).map(({ id }) => hex(id))}`],
    [/^qsThreadInfo/, () => "l"],
    [/^qThreadStopInfo(\w+)$/, (thread) => stopReply(parseInt(thread, 16))],
    [/^H[gc]/, () => "OK"],
    [/^p(\w+);thread:(\w+);$/, async (index, thread) => {
      const [name] = described[parseInt(index, 16)];
      if (name === fault) return stop.faultAddress === undefined ? "E97" : littleEndian(stop.faultAddress, 8);
      if (vectors.includes(name)) return hexOf((await target.readVectorRegisters(parseInt(thread, 16)))[name]);
      return littleEndian((await target.readRegisters(parseInt(thread, 16)))[name], sizeOf(name));
    }],
    [/^P(\w+)=(\w+);thread:(\w+);$/, async (index, digits, thread) => {
      const [name] = described[parseInt(index, 16)];
      if (vectors.includes(name)) return target.writeVectorRegister(parseInt(thread, 16), name, Buffer.from(digits, "hex")).then(() => "OK");
      if (digits.length !== sizeOf(name) * 2) return "E32";
      await target.writeRegisters(parseInt(thread, 16), { [name]: number(hexOf(Buffer.from(digits, "hex").reverse())) });
      return "OK";
    }],
    [/^m(\w+),(\w+)$/, (address, length) => readMemory(number(address), parseInt(length, 16))],
    [/^M(\w+),\w+:(\w+)$/, (address, digits) => target.writeMemory(number(address), Buffer.from(digits, "hex")).then(() => "OK")],
    [/^([Zz])0,(\w+),(\w+)$/, (action, address, size) => changeBreakpoint(action, number(address), size)],
    [/^([Zz])([234]),(\w+),(\w+)$/, (action, kind, address, size) => changeWatch(action, kind, number(address), parseInt(size, 16))],
    [/^vCont\?/, () => "vCont;c;C;s;S"],
    [/^vCont((?:;(?:[cs]|C\w\w)(?::[0-9a-f]+)?)+)$/, resume],
    [/^qShlibInfoAddr/, () => hex(INFOS_ADDRESS)],
    [/^jGetLoadedDynamicLibrariesInfos:(.*)/, imageList],
    [/^qMemoryRegionInfo:/, () => "E67"],
    [/^D$/, () => target.detach().then(() => "OK")],
    [/^k$/, () => target.kill().then(() => "X09")],
    [/^([gGXpPC]|vCont|vKill)/, (name) => onFault(`debugserver cannot take this ${name} packet`) ?? "E74"],
  ];

  async function answer(payload) {
    // An interrupt that finds the process stopped gets a stop reply of its own.
    if (payload === "\x03") return stop.reason === "exit" || send(await stopReply());
    if (!modes.has("QStartNoAckMode")) socket.write("+");
    if (payload === "QStartNoAckMode") return (send("OK"), modes.add(payload));
    const [pattern, handle] =
      [...BEFORE_A_PROCESS, ...(target ? WITH_A_PROCESS : [])].find(([p]) => p.test(payload)) ?? [];
    const failed = (failure) => (failure.code === "BAD_ACCESS" ? "E09" : (onFault(String(failure)) ?? "E01"));
    send(pattern ? await Promise.resolve(handle(...pattern.exec(payload).slice(1))).catch(failed) : "");
    if (/^[Dk]$/.test(payload) || stop.reason === "exit") socket.end();
  }

  let queue = Promise.resolve();
  readPackets(socket, (payload) => {
    // An interrupt may come in one read with the packet that resumes, whose turn has yet to come.
    if (payload === "\x03")
      setImmediate(() => (isRunning ? target.interrupt() : (queue = queue.then(() => answer(payload)))));
    else if (isRunning) onFault(`${payload} was sent to a running process`);
    else queue = queue.then(() => answer(payload));
  });
}
