// A debug server that answers from a script, over a stream inside this process.
import { Duplex } from "node:stream";
import { escaped, framed, hexOf, readPackets } from "../test/debugger/targets/remote/peer.js";
import { allowTyped, product } from "./product.js";

const NAMES = "rax rbx rcx rdx rsi rdi rbp rsp r8 r9 r10 r11 r12 r13 r14 r15 rip eflags".split(" ");
const GDB = {
  qSupported: "PacketSize=1000;qXfer:features:read+;qXfer:libraries-svr4:read+;qXfer:auxv:read+;multiprocess+",
  "?": "T05thread:p7.7;10:0010000000000000;",
  qC: "QCp7.7",
  "qXfer:features:read:target.xml":
    'l<target><architecture>i386:x86-64</architecture><xi:include href="a.xml"/></target>',
  "qXfer:features:read:a.xml": `l<feature>${NAMES.map((name) => `<reg name="${name}" bitsize="64"/>`).join("")}</feature>`,
  "qXfer:libraries":
    'l<library-list-svr4><library name="/l.so" lm="0x10" l_addr="0x7000" l_ld="0x8"/></library-list-svr4>',
  "qXfer:auxv": `l\x03${"\0".repeat(7)}\x40\x10${"\0".repeat(22)}`,
  qfThreadInfo: "mp7.7,p7.8",
  qsThreadInfo: "l",
  "vCont?": "vCont;c;C;s;S",
  "vCont;": "T05thread:p7.7;swbreak:;",
  g: "00".repeat(18 * 8),
  m: "cc",
  ...Object.fromEntries(["H", "P", "M", "Z0", "z0", "D"].map((name) => [name, "OK"])),
};
const APPLE = {
  ...GDB,
  qSupported: "PacketSize=20000;qXfer:features:read+",
  qHostInfo: "cputype:16777223;cpusubtype:3;ostype:macosx;vendor:apple;endian:little;ptrsize:8;addressing_bits:47;",
  qProcessInfo: "pid:7;cputype:1000007;vendor:apple;ptrsize:8;",
  "?": "T11thread:7;threads:7,8;",
  qC: "QC7",
  qfThreadInfo: "m7,8",
  qThreadStopInfo: `T11thread:7;hexname:${hexOf("main")};metype:5;mecount:2;medata:10003;medata:11;`,
  "vCont;": `T05thread:7;threads:7,8;metype:6;mecount:2;medata:1;medata:0;jstopinfo:${hexOf('[{"tid":7,"reason":"breakpoint"}]')};`,
  p: "00".repeat(8),
  m: "E08",
  "m0,1": "cc",
  m100: "cc",
  qShlibInfoAddr: "4000",
  jGetLoadedDynamicLibrariesInfos: escaped('{"images":[{"load_address":4096,"mod_date":0,"pathname":"/a"}]}'),
};

// prettier-ignore
export const ODD_ANSWERS = [
  "", "E", "E01", "E.", "T", "Tzz", "T05thread:;", "T05thread:p.;", "S0b", "T0507:;10:zz;", "W", "W00", "X09", "m", "m,",
  "mzz", "l<", "l<reg/>", "-1", "0", "f".repeat(99), "{", "null", '{"images":[null,{"load_address":{}]}]]}]',
  "T05fork:p1.1;", "T05vforkdone:;", "T05swbreak:;", "T05exec:;", "T91metype:1;", "T05metype:5;medata:10003;",
  `T05jstopinfo:${hexOf('[null,{"tid":9,"reason":1}]')};`, "start:0;size:0;", "PacketSize=0", "PacketSize=ffffffffffff",
];

/** A line for each request: its start, a space and the answer. */
const script = (answers, wrap) =>
  Object.entries(answers)
    .map(([request, answer]) => `${request} ${wrap(answer)}`)
    .join("\n");

/** In "wire" the framing and the checksums are mutated too. */
export const remoteSeeds = () => ({
  gdb: script(GDB, String),
  debugserver: script(APPLE, String),
  wire: script(GDB, (answer) => `+${framed(answer)}`),
});

/** Hangs up when the client falls silent or goes on asking: either is right while it thinks that the process runs. */
function scriptedStream(bytes, isFramed, mostRequests) {
  const lines = bytes.toString("latin1").split("\n");
  const answers = lines.map((line) => /^(\S*) ?(.*)/s.exec(line).slice(1)).sort(([a], [b]) => b.length - a.length);
  const end = (other) => new Duplex({ read() {}, write: (chunk, _, done) => (other().push(chunk), done()) });
  const [client, server] = [end(() => server), end(() => client)];
  let requests = 0;
  readPackets(server, (request) => {
    const count = ++requests;
    if (count > mostRequests) return client.destroy();
    const [, answer] = answers.find(([start]) => request.startsWith(start)) ?? [];
    const text = isFramed && answer !== undefined ? answer : `+${framed(answer ?? "")}`;
    process.nextTick(() => server.write(text, "latin1"));
    setImmediate(() => setImmediate(() => count === requests && client.destroy()));
  });
  return client;
}

export async function remoteSession(bytes, name, mostRequests = 200) {
  const connection = new product.Connection(scriptedStream(bytes, name === "wire", mostRequests), "the script", 60_000);
  // The script's process ID is made up, so nothing may be signalled.
  const open = (stub) => product.RemoteTarget.open(stub, { localProcess: () => undefined });
  const target = await product.startSession(connection, open);
  try {
    const [{ id } = { id: 7 }] = await target.threads();
    await target.images().catch(allowTyped);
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
