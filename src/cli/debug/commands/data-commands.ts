// The commands that read and write registers and memory.
import { MachScopeError } from "../../../support/errors.js";
import { asBuffer, hex } from "../../../support/text.js";
import type { Debugger } from "../../../debugger/debugger.js";
import { fitting } from "../../../debugger/threads/register-file.js";
import { REGISTER_SETS } from "../../../process/registers.js";
import { usageError } from "../../command.js";
import { paddedAddress } from "../../text/format.js";
import { type PromptCommand, type Reply, saying, splitCount } from "../command-row.js";
import { instructionsAround, placeText, printListing, valueText } from "../output/render.js";

const DEFAULT_DUMP = 64;
const MAX_DUMP = 1 << 20;
/** With a 12-digit address, a row is 80 columns wide. */
const ROW_BYTES = 16;
const LISTING_CONTEXT = 8;
const REGISTERS_IN_ROW = 3;
const WIDE = { is64Bit: true, littleEndian: true };

async function showRegisters(session: Debugger): Promise<Reply> {
  const registers = await session.readRegisters();
  const { names } = REGISTER_SETS[session.cpu];
  return {
    json: { registers },
    text(terminal) {
      const cells = names.map(
        (name) => `${terminal.style.name(name.padStart(6))} ${paddedAddress(registers[name as "pc"], WIDE)}`,
      );
      while (cells.length > 0) terminal.line(cells.splice(0, REGISTERS_IN_ROW).join(" "));
      const flags = Object.entries(registers.flags).map(([name, isSet]) => `${name}=${Number(isSet)}`);
      terminal.line(`${terminal.style.name(" flags")} ${flags.join(" ")}`);
    },
  };
}

async function print(session: Debugger, expression: string): Promise<Reply> {
  const value = await session.evaluate(expression);
  const location = await session.locate(value);
  return {
    json: { value, location: location.image === undefined ? undefined : location },
    text: (terminal) => terminal.line(`${valueText(value)}  ${placeText(location, terminal.style)}`.trimEnd()),
  };
}

async function set(session: Debugger, operands: string): Promise<Reply> {
  const memory = /^u(8|16|32|64)\s+([^=]+)=(.+)$/.exec(operands);
  if (memory) {
    const bits = Number(memory[1]);
    const address = await session.evaluate(memory[2]);
    const value = BigInt.asUintN(bits, fitting(await session.evaluate(memory[3]), bits, `${bits} bits`));
    const bytes = Buffer.from(BigUint64Array.of(value).buffer, 0, bits / 8);
    await session.writeMemory(address, bytes);
    return saying({ address, bytes }, `u${bits} at ${hex(address)} = ${hex(value)}`);
  }
  const [, register, expression] = (/^\$(\w+)(?:\s*=|\s)(.+)$/.exec(operands) ?? []) as (string | undefined)[];
  if (!register || !expression) throw usageError("usage: set $REGISTER = EXPR, or set u8|u16|u32|u64 ADDRESS = EXPR");
  await session.writeRegisters({ [register]: await session.evaluate(expression) });
  const value = await session.evaluate(`$${register}`);
  return saying({ register, value }, `$${register} = ${hex(value)}`);
}

/** As much as can be read, if that is anything. */
async function readablePart(session: Debugger, address: bigint, length: number): Promise<Uint8Array> {
  try {
    return await session.readMemory(address, length);
  } catch (error) {
    const end = error instanceof MachScopeError && error.code === "BAD_ACCESS" ? error.value : undefined;
    if (typeof end !== "bigint" || end <= address) throw error;
    return session.readMemory(address, Number(end - address));
  }
}

async function examine(session: Debugger, operands: string): Promise<Reply> {
  const [expression, count = DEFAULT_DUMP] = splitCount(operands);
  if (count > MAX_DUMP) throw usageError(`x shows at most ${MAX_DUMP} bytes at a time.`);
  const address = await session.evaluate(expression);
  const bytes = asBuffer(await readablePart(session, address, count));
  const unreadableFrom = bytes.length < count ? address + BigInt(bytes.length) : undefined;
  return {
    json: { address, bytes, unreadableFrom },
    text(terminal) {
      for (let start = 0; start < bytes.length; start += ROW_BYTES) {
        const row = bytes.subarray(start, start + ROW_BYTES);
        const digits = row
          .toString("hex")
          .replace(/..(?!$)/g, "$& ")
          .padEnd(ROW_BYTES * 3 - 1);
        const text = row.toString("latin1").replace(/[^ -~]/g, ".");
        terminal.line(`${terminal.style.address(hex(address + BigInt(start)))} ${digits}  ${text}`);
      }
      if (unreadableFrom !== undefined) terminal.line(`Memory from ${hex(unreadableFrom)} on cannot be read.`);
    },
  };
}

async function disassemble(session: Debugger, operands: string): Promise<Reply> {
  const { pc } = await session.readRegisters();
  const [expression, count] = splitCount(operands);
  const instructions =
    operands === ""
      ? await instructionsAround(session, pc, LISTING_CONTEXT)
      : await session.disassemble(await session.evaluate(expression), count);
  return { json: { instructions }, text: (terminal) => printListing(terminal, session, instructions, pc) };
}

export const DATA_COMMANDS: readonly PromptCommand[] = [
  {
    names: ["registers", "regs", "info registers"],
    summary: "show the general registers and the flags",
    run: showRegisters,
  },
  {
    names: ["print", "p"],
    operands: "EXPR",
    summary: "add and subtract numbers, $registers and symbols",
    details: [
      "A symbol stands for its address. Quote a name that holds + or -.",
      "print $sp + 16",
      "print $pc - main",
      'print "operator+(A, A)"',
    ],
    run: print,
  },
  {
    names: ["set"],
    operands: "PLACE = EXPR",
    summary: "write a register, a flag or memory",
    details: [
      "For memory, give the width: u8, u16, u32 or u64.",
      "set $pc = main",
      "set $z = 1",
      "set u32 counter = 7",
    ],
    run: set,
  },
  {
    names: ["x"],
    operands: "EXPR [COUNT]",
    summary: `show COUNT bytes of memory (default: ${DEFAULT_DUMP})`,
    run: examine,
  },
  {
    names: ["disasm", "dis", "disassemble"],
    operands: "[EXPR [COUNT]]",
    summary: "list code around pc, or from EXPR on",
    details: ["Without COUNT, the listing goes to the end of the function."],
    run: disassemble,
  },
];
