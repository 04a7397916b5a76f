// A small scripted stub, and the ways in which it can go wrong. None may hang us, or give anything but a typed error.
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { connectRemote } from "../../../../src/debugger/targets/remote/index.js";
import { scratchFolder } from "../../../support/scratch.js";
import { framed, hexOf, listen, littleEndian, readPackets } from "./peer.js";

const NAMES = [
  "rax",
  "rbx",
  "rcx",
  "rdx",
  "rsi",
  "rdi",
  "rbp",
  "rsp",
  "r8",
  "r9",
  "r10",
  "r11",
  "r12",
  "r13",
  "r14",
  "r15",
  "rip",
];
const describedAs = (names) =>
  `l<target>${names.map((name) => `<reg name="${name}" bitsize="64"/>`).join("")}</target>`;
const APPLE = { qHostInfo: "cputype:16777223;vendor:apple;", p: "00".repeat(8), qThreadStopInfo: "T11thread:7;" };

/** By the start of the request, the longest match first. A function gets the socket, and may answer for itself. */
const ANSWERS = {
  qSupported: "PacketSize=1000;qXfer:features:read+",
  "?": "T05thread:7;",
  qC: "QC7",
  "qXfer:features:read:target.xml": describedAs([...NAMES, "eflags"]),
  qfThreadInfo: "m7",
  qsThreadInfo: "l",
  "vCont?": "vCont;c;C;s;S",
  "vCont;": "T05thread:7;",
  g: "00".repeat(18 * 8),
  m: (_, request) => "90".repeat(parseInt(request.split(",")[1], 16)),
  ...Object.fromEntries(["H", "P", "M", "Z0", "z0", "D"].map((name) => [name, "OK"])),
};

/** `tamper(answer, index, socket)` has the last word on each answer. Undefined sends none. */
function stub(context, overrides = {}, tamper = (answer) => answer) {
  const answers = Object.entries({ ...ANSWERS, ...overrides }).sort(([a], [b]) => b.length - a.length);
  return listen(context, (socket) => {
    let index = 0;
    readPackets(socket, (request) => {
      if (request === "\x03") return;
      const [, usual = ""] = answers.find(([start]) => request.startsWith(start)) ?? [];
      const answer = tamper(typeof usual === "function" ? usual(socket, request) : usual, index++, socket);
      if (answer !== undefined && socket.writable) socket.write(`+${framed(answer)}`, "latin1");
    });
  });
}

async function wholeSession(address, options) {
  const target = await connectRemote(address, options);
  try {
    const [{ id }] = await target.threads();
    await target.images();
    await target.readRegisters(id);
    await target.writeRegisters(id, { rax: 1n });
    await target.writeMemory(0x1000n, await target.readMemory(0x1000n, 4));
    await target.insertBreakpoint(0x1000n);
    await target.resume();
    await target.removeBreakpoint(0x1000n);
    await target.step(id);
  } finally {
    await target.detach();
  }
}

const failure = (code, text = "") => ({ code, message: expect.stringContaining(text) });
const silently = (action) => (socket, request) => void action(socket, request);

describe.skipIf(process.platform === "win32")("a bad peer", () => {
  test("may drop the connection at any request", async (context) => {
    let [dropAt, count] = [-1, 0];
    const address = await stub(context, {}, (answer, index, socket) => {
      count = Math.max(count, index + 1);
      return index === dropAt ? void socket.destroy() : answer;
    });
    await wholeSession(address);
    expect(count).toBeGreaterThan(15);
    for (dropAt = 0; dropAt < count; dropAt++) {
      await expect(wholeSession(address)).rejects.toMatchObject({
        code: expect.stringMatching(/ATTACH_FAILED|TARGET_GONE/),
      });
    }
  });

  test.for([
    ["says nothing", () => {}, "did not answer"],
    ["starts a packet and never ends it", (socket) => socket.write("+$OK"), "did not answer"],
    ["is a web server", (socket) => socket.end("HTTP/1.1 400 Bad Request\r\n\r\n"), "closed the connection"],
  ])("that %s is given up on", async ([, behave, text], context) => {
    const address = await stub(context, { QStartNoAckMode: silently(behave) });
    const timeoutMs = text === "did not answer" ? 50 : undefined;
    await expect(connectRemote(address, { timeoutMs })).rejects.toMatchObject(failure("ATTACH_FAILED", text));
  });

  test.for([
    ["refuses every packet", (socket) => socket.write("-"), "garbling"],
    ["damages every packet", (socket) => socket.write("$OK#00".repeat(20)), "garbling"],
    ["sends a packet with no end", (socket) => socket.write(`$${"0".repeat(2 ** 25 + 1)}`), "more than"],
  ])("that %s is cut off", async ([, behave, text], context) => {
    const address = await stub(context, { QStartNoAckMode: silently(behave) });
    await expect(connectRemote(address)).rejects.toMatchObject(failure("ATTACH_FAILED", text));
  });

  test("is asked again for a damaged packet, and sent one again", async (context) => {
    let tries = 0;
    const address = await stub(context, {
      "?": (socket) => (++tries === 1 ? void socket.write("-") : (socket.write("$T05thread:9;#00"), "T05thread:7;")),
      qfThreadInfo: "",
    });
    const target = await connectRemote(address);
    expect([tries, await target.threads()]).toEqual([2, [{ id: 7 }]]);
  });

  test.for([
    [{ qsThreadInfo: "m7" }, "TARGET_ERROR", "without end"],
    [{ "qXfer:features:read:target.xml": "m " }, "TARGET_ERROR", "without end"],
    [{ "qXfer:features:read:target.xml": "l<target>" }, "TARGET_ERROR", "bad XML"],
    [
      { "qXfer:features:read:target.xml": 'l<xi:include href="target.xml"/>' },
      "UNSUPPORTED_ARCHITECTURE",
      "not describe",
    ],
    [{ "qXfer:features:read:target.xml": describedAs(["r0", "r1"]) }, "UNSUPPORTED_ARCHITECTURE", "r0, r1"],
    [{ "?": "W00" }, "PROCESS_NOT_FOUND", "no process"],
    [{ g: "00" }, "TARGET_ERROR", 'answered "g" with "00"'],
    [{ m: "00".repeat(5) }, "TARGET_ERROR", "m1000,4"],
    [{ "vCont;": "E01" }, "TARGET_ERROR", "error 01"],
    [{ "vCont;": "nonsense" }, "TARGET_GONE", "in place of a stop reply"],
  ])("that answers %j gets a typed error", async ([overrides, code, text], context) => {
    await expect(wholeSession(await stub(context, overrides))).rejects.toMatchObject(failure(code, text));
  });

  test("that ignores an interrupt, and chatters on, is given up on", async (context) => {
    const chatter = (socket) => {
      const timer = setInterval(() => socket.write(framed(`O${hexOf("x")}`)), 5);
      socket.on("close", () => clearInterval(timer));
    };
    const target = await connectRemote(await stub(context, { "vCont;": silently(chatter) }), { timeoutMs: 1500 });
    target.onOutput = () => target.interrupt();
    await expect(target.resume()).rejects.toMatchObject(failure("TARGET_GONE", "did not stop"));
    await expect(target.readRegisters(7)).rejects.toMatchObject(failure("TARGET_GONE"));
  });

  test("that is not there, or an address that is none, is refused", async () => {
    await expect(connectRemote(join(scratchFolder(), "absent"))).rejects.toMatchObject(
      failure("ATTACH_FAILED", "ENOENT"),
    );
    for (const address of ["", "127.0.0.1:0", "127.0.0.1:65536"]) {
      await expect(connectRemote(address)).rejects.toMatchObject(failure("INVALID_ARGUMENT", "HOST:PORT"));
    }
  });
});

describe.skipIf(process.platform === "win32")("a scripted stub", () => {
  test("with no vCont, Z0 or P gets traps written to memory, and its pc put back", async (context) => {
    let [byte, registers] = ["90", ANSWERS.g];
    const withPc = (pc) => "00".repeat(16 * 8) + littleEndian(pc, 8) + "00".repeat(8);
    const address = await stub(context, {
      ...{ "vCont?": "", Z0: "", P: "", m: () => byte },
      M: (_, request) => ((byte = request.split(":")[1]), "OK"),
      G: (_, request) => ((registers = request.slice(1)), "OK"),
      g: () => registers,
      c: () => ((registers = withPc(0x1001n)), "S05"),
    });
    const target = await connectRemote(address);
    await target.insertBreakpoint(0x1000n);
    expect([byte, hexOf(await target.readMemory(0x1000n, 1))]).toEqual(["cc", "90"]);
    expect(await target.resume()).toEqual({ reason: "trap", thread: 7 });
    expect(registers).toBe(withPc(0x1000n));
    await target.removeBreakpoint(0x1000n);
    expect(byte).toBe("90");
  });

  test("loses no signal that came to another thread together with a breakpoint", async (context) => {
    const resumes = [];
    const reasons = hexOf(JSON.stringify([7, 8, 9].map((tid) => ({ tid, reason: "exception" }))));
    const address = await stub(context, {
      ...APPLE,
      qThreadStopInfo8: "T1ethread:8;metype:5;mecount:2;medata:10003;medata:1e;",
      qThreadStopInfo9: "T05thread:9;metype:6;mecount:2;medata:1;medata:1000;",
      "vCont;": (_, request) => (resumes.push(request) === 1 ? `T05thread:7;jstopinfo:${reasons};metype:6;` : "W00"),
    });
    const target = await connectRemote(address);
    expect(await target.resume()).toEqual({ reason: "trap", thread: 7 });
    expect(await target.resume()).toEqual({ reason: "signal", signal: "SIGUSR1", thread: 8 });
    expect(await target.resume()).toEqual({ reason: "exit", exitCode: 0 });
    expect(resumes).toEqual(["vCont;c", "vCont;C1e:8;c"]);
  });

  test("describes a Mach exception, and passes no signal for it", async (context) => {
    const resumes = [];
    const stops = [
      "T91thread:7;metype:1;mecount:2;medata:1;medata:8;",
      "T92thread:7;metype:2;mecount:2;medata:1;medata:dead;",
    ];
    const target = await connectRemote(
      await stub(context, { ...APPLE, "vCont;": (_, request) => stops[resumes.push(request) - 1] }),
    );
    expect([await target.resume(), await target.resume()]).toEqual([
      { reason: "exception", thread: 7, description: "EXC_BAD_ACCESS", faultAddress: 8n },
      { reason: "exception", thread: 7, description: "EXC_BAD_INSTRUCTION (0x1, 0xdead)" },
    ]);
    expect(resumes).toEqual(["vCont;c", "vCont;c"]);
  });

  test("takes a fault's address from debugserver's exception registers", async (context) => {
    const address = await stub(context, {
      ...APPLE,
      "qXfer:features:read:target.xml": describedAs([...NAMES, "rflags", "faultvaddr"]),
      "vCont;": `T0athread:7;12:${littleEndian(0xbadn, 8)};metype:5;mecount:2;medata:10003;medata:a;`,
    });
    const stop = await (await connectRemote(address)).resume();
    expect(stop).toEqual({ reason: "signal", thread: 7, signal: "SIGBUS", faultAddress: 0xbadn });
  });

  test("keeps from the program a SIGINT that was our interrupt, though it came late", async (context) => {
    const resumes = [];
    const stops = [() => (target.interrupt(), "T05thread:7;"), () => "T02thread:7;", () => "T02thread:7;", () => "X02"];
    const target = await connectRemote(
      await stub(context, { "vCont;": (_, request) => stops[resumes.push(request) - 1]() }),
    );
    expect(await target.resume()).toEqual({ reason: "trap", thread: 7 });
    expect(await target.resume()).toEqual({ reason: "signal", signal: "SIGINT", thread: 7 });
    expect(await target.resume()).toEqual({ reason: "exit", signal: "SIGINT" });
    expect(resumes).toEqual(["vCont;c", "vCont;c", "vCont;c", "vCont;C02:7;c"]);
  });

  test("interrupts again when an earlier interrupt was ignored, and can then detach", async (context) => {
    let [resumes, interrupts] = [0, 0];
    const address = await stub(context, {
      "vCont;"(socket) {
        if (++resumes === 1) return (target.interrupt(), "T05thread:7;");
        socket.on("data", (bytes) => bytes.includes(3) && ++interrupts && socket.write(framed("T02thread:7;")));
      },
    });
    const target = await connectRemote(address);
    await target.resume();
    await target.detach();
    expect([resumes, interrupts]).toEqual([2, 1]);
  });

  test("finds the program and dyld by their headers, before dyld has made its list", async (context) => {
    const header = (type) => `cffaedfe0c00000100000000${littleEndian(type, 4)}`;
    const address = await stub(context, {
      ...APPLE,
      jGetLoadedDynamicLibrariesInfos: '{"images":[]}]',
      "qMemoryRegionInfo:0": "start:0;size:100000000;",
      "qMemoryRegionInfo:100000000": "start:100000000;size:4000;permissions:rx;",
      "qMemoryRegionInfo:100004000": "start:100004000;size:8000;permissions:rx;",
      "m100000000,": header(2n),
      "m100004000,": header(7n),
    });
    expect((await (await connectRemote(address)).images()).images).toEqual([
      { loadAddress: 0x1_0000_0000n, isMain: true },
      { loadAddress: 0x1_0000_4000n, path: "/usr/lib/dyld" },
    ]);
  });

  test("keeps every bit of an image's address, and every character of its path", async (context) => {
    const list = '{"images":[{"load_address":18446741874686296065,"pathname":"/a}]b}\x03\xc3\xa9"}]]}]';
    const target = await connectRemote(await stub(context, { ...APPLE, jGetLoadedDynamicLibrariesInfos: list }));
    expect((await target.images()).images).toEqual([
      { loadAddress: 0xffff_fe00_0000_0001n, path: "/a}b#é", isMain: true },
    ]);
  });
});
