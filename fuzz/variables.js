// Variables by their DWARF, and C expressions, in a made-up process whose every address can be read.
import { allowTyped, product, step } from "./product.js";
import { fixtures } from "./seeds.js";

export const EXPRESSIONS = `pool[1].next->at.x * 2 + state.level
(unsigned char)gain << 3 | ~0x10u % 7
*(struct point *)&pool[2].at
sizeof(node) + sizeof pool / 1.5e3f
sink ? *pool@2 : (long (*)[2])0
state.shade = GREEN
strcmp(pool->name, "a\\x41\\n") == 0 && 'c' >= '\\0'
$x0 - $v1.f64[0] + $d3
(short [3][2])state`;

const MOST_FUNCTIONS = 8;
const OFFSETS = [0n, 12n, 40n];

/** Gives the scopes of the calls at an address. */
function scopesIn(image) {
  const module = new product.Module("program", image, 0n, true);
  const cpu = image.cpuFamily === "arm64" ? "arm64" : "x86_64";
  const registers = Object.fromEntries(
    product.REGISTER_SETS[cpu].names.map((name, index) => [name, BigInt(0x1000 + index)]),
  );
  const target = {
    cpu,
    readRegisters: async () => registers,
    writeRegisters: async () => undefined,
    readMemory: async (address, length) =>
      Uint8Array.from({ length }, (_, index) => ((Number(address % 8n) + index) % 8 === 0 ? 3 : 0)),
  };
  const images = {
    stripPAC: (address) => address,
    locate: async (address) => ({ address }),
    withFiles: async () => [module],
    chosen: async () => [module],
    lookUp: async () => undefined,
    copyInProgram: async () => undefined,
    notFound: async ({ name }) => new product.MachScopeError("SYMBOL_NOT_FOUND", name),
  };
  const process = { target, images, registers: new product.RegisterFile(target), writeMemory: async () => undefined };
  const at = (pc) => {
    const machine = {
      pc,
      inside: pc,
      sp: 0x1000n,
      module,
      registers,
      isTop: true,
      wasInterrupted: true,
      address: async () => 0x2000n,
    };
    machine.caller = async () => machine;
    const scopes = module.source.scopeAt(pc)?.scopes ?? [];
    return scopes.slice(0, 4).map((_, depth) => new product.FrameScope(process, { thread: 1, machine, depth }));
  };
  return { module, at };
}

export async function readVariables(image) {
  const { module, at } = scopesIn(image);
  const functions = step(() => module.source.copiesOf({ pattern: /./ })) ?? [];
  const stride = Math.ceil(functions.length / MOST_FUNCTIONS);
  for (const { address } of functions.filter((_, index) => index % stride === 0)) {
    step(() => [module.source.statementAt(address), module.source.afterPrologue(address)]);
    for (const scope of OFFSETS.flatMap((offset) => step(() => at(address + offset)) ?? [])) {
      for (const kind of ["arguments", "locals"]) await scope.variables(kind).catch(allowTyped);
      const type = step(() => scope.resultType);
      if (type) await scope.result(type).catch(allowTyped);
    }
  }
  for (const scope of step(() => at(functions[0]?.address ?? 0n)) ?? [])
    await scope.variables("globals").catch(allowTyped);
}

let scope;

export async function evaluateAll(bytes) {
  if (!scope) {
    const { module, at } = scopesIn(product.MachOBinary.from(fixtures(/^variables\.dwarf$/)["variables.dwarf"]));
    [scope] = at(module.source.copiesOf({ name: "walk" })[0].address);
  }
  for (const line of bytes.toString().split("\n", 16)) {
    await scope
      .value(line)
      .then((value) => scope.describe(line, value))
      .catch(allowTyped);
  }
}
