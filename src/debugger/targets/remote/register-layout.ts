// Which CPU a stub has, and how it numbers the general registers.
import { MachScopeError } from "../../../support/errors.js";
import { REGISTER_SETS, registerName, type TargetCpu, vectorSize } from "../../../process/registers.js";
import { keyValues } from "./protocol/packets.js";
import type { Stub } from "./protocol/stub.js";
import { readElements } from "./protocol/xml.js";

const MAX_REGISTERS = 2048;
const MAX_DESCRIPTION_FILES = 64;

interface Described {
  readonly name: string;
  readonly number: number;
  /** In bytes. */
  readonly size: number;
  /** Part of another register, as w0 is of x0. */
  readonly isAlias: boolean;
}

export interface RemoteRegister {
  readonly number: number;
  readonly size: number;
  /** In the bytes of a "g" packet. */
  readonly offset: number;
}

export interface RegisterLayout {
  readonly cpu: TargetCpu;
  /** By our names. */
  readonly registers: ReadonlyMap<string, RemoteRegister>;
  /** Each starts with the bytes of one of our `vectorNames`, and may be wider. */
  readonly vectors: ReadonlyMap<string, RemoteRegister>;
  /** The number of the register that holds the last fault's address, which only debugserver has. */
  readonly faultRegister: number | undefined;
  readonly threadPointer: RemoteRegister | undefined;
}

async function describedInXml(stub: Stub): Promise<Described[]> {
  const described: Described[] = [];
  const files = new Set<string>();
  const read = async (file: string): Promise<void> => {
    if (files.has(file) || files.size >= MAX_DESCRIPTION_FILES || !/^[\w./-]+$/.test(file)) return;
    files.add(file);
    for (const { name, attributes } of (await readElements(stub, "features", file)) ?? []) {
      if (name === "xi:include") await read(attributes.href ?? "");
      if (name !== "reg" || described.length >= MAX_REGISTERS) continue;
      const number = Number(attributes.regnum ?? (described.at(-1)?.number ?? -1) + 1);
      const isAlias = attributes.value_regnums !== undefined;
      described.push({ name: attributes.name, number, size: Number(attributes.bitsize) / 8, isAlias });
    }
  };
  await read("target.xml");
  return described;
}

/** LLVM's older way. */
async function describedOneByOne(stub: Stub): Promise<Described[]> {
  const described: Described[] = [];
  for (let number = 0; number < MAX_REGISTERS; number++) {
    const reply = await stub.ask(`qRegisterInfo${number.toString(16)}`);
    if (!reply) break;
    const info = new Map(keyValues(reply));
    const size = Number(info.get("bitsize")) / 8;
    described.push({ name: info.get("name") ?? "", number, size, isAlias: info.has("container-regs") });
  }
  return described;
}

function layoutFor(cpu: TargetCpu, described: readonly Described[]): RegisterLayout | undefined {
  const set = REGISTER_SETS[cpu];
  const registers = new Map<string, RemoteRegister>();
  const vectors = new Map<string, RemoteRegister>();
  let threadPointer: RemoteRegister | undefined;
  let offset = 0;
  for (const { name: spelling, number, size } of described) {
    const name = registerName(set, spelling);
    const isUsable = Number.isInteger(number) && (size === 8 || (size === 4 && name === set.status));
    if (name && isUsable && !registers.has(name)) registers.set(name, { number, size, offset });
    if (/^(fs_base|tpidr|TPIDR_EL0)$/.test(spelling) && isUsable) threadPointer = { number, size, offset };
    // A CPU with SVE or AVX may list only the wide register that holds ours.
    const vector = String(spelling)
      .replace(/^z(?=\d+$)/, "v")
      .replace(/^ymm(?=\d+$)/, "xmm")
      .replace(/^stmm/, "st");
    const isWideEnough = Number.isInteger(number) && Number.isInteger(size) && size >= vectorSize(vector);
    if (set.vectorNames.includes(vector) && isWideEnough && !vectors.has(vector))
      vectors.set(vector, { number, size, offset });
    offset += size;
  }
  const faultRegister = described.find(({ name }) => name === "far" || name === "faultvaddr")?.number;
  return registers.size === set.names.length ? { cpu, registers, vectors, faultRegister, threadPointer } : undefined;
}

/** The registers' names tell the CPU: debugserver's description has no <architecture>. */
export async function readRegisterLayout(stub: Stub): Promise<RegisterLayout> {
  const inXml = await describedInXml(stub);
  const all = inXml.length > 0 ? inXml : await describedOneByOne(stub);
  const described = all.filter(({ isAlias }) => !isAlias).sort((a, b) => a.number - b.number);
  const layout = layoutFor("arm64", described) ?? layoutFor("x86_64", described);
  if (layout) return layout;
  const some = described.slice(0, 4).map(({ name }) => name);
  const problem =
    some.length > 0 ? `has another CPU's registers (${some.join(", ")}…)` : "does not describe its registers";
  const message = `${stub.connection.peer} ${problem}. machscope debugs arm64 and x86-64.`;
  throw new MachScopeError("UNSUPPORTED_ARCHITECTURE", message);
}
