// Where a command takes an address, a sum of symbols is a sum of their addresses. Anything else is C.
import { MachScopeError } from "../../support/errors.js";
import type { Debuggee } from "../debuggee.js";
import type { FrameScope } from "../frames/frame-scope.js";
import { bitsOf, invalid, isScalar, numberIn, targetOf, type Value } from "../values/value.js";
import { Unavailable } from "../../dwarf/program/operands.js";
import { typeText } from "../../dwarf/program/data-type.js";
import { type Expression, parseExpression, valueOf } from "./expression.js";

export type Reading = { readonly sum: bigint; readonly expression: Expression } | { readonly value: Value };

const PLAIN_NAME = /^([\w$:]+|[-+]\[.*\])$/;

export const parseSum = ({ registers }: Debuggee, text: string, { frame }: FrameScope): Expression =>
  parseExpression(text, (name) => registers.field(frame.machine.registers, name));

function sumIn(debuggee: Debuggee, text: string, scope: FrameScope): Expression | undefined {
  try {
    const expression = parseSum(debuggee, text, scope);
    const isLocal = (name: string): boolean => !text.includes(`"${name}"`) && scope.findLocal(name) !== undefined;
    return expression.symbols.some(({ name, image }) => !image && isLocal(name)) ? undefined : expression;
  } catch (error) {
    if (error instanceof MachScopeError) return undefined;
    throw error;
  }
}

export async function interpret(debuggee: Debuggee, text: string, scope: FrameScope): Promise<Reading> {
  const { images } = debuggee;
  const expression = sumIn(debuggee, text, scope);
  if (!expression) return { value: await scope.value(text) };
  const added = (): ReturnType<typeof valueOf> => valueOf(expression, (symbol) => images.lookUp(symbol));
  if (/["`]/.test(text.replace(/\(.*\)/, "")) || expression.symbols.every(({ name }) => PLAIN_NAME.test(name))) {
    const sum = await added();
    if (typeof sum === "bigint") return { sum, expression };
    // An enumerator has no symbol, nor has a vector register.
    if (/["`]/.test(text) || !(await scope.find(sum.name)))
      throw await (sum.image ? images.notFound(sum, []) : scope.notFound(sum.name));
    return { value: await scope.value(text) };
  }
  // "main.main" and "area(int)" look like C, and are names.
  try {
    return { value: await scope.value(text) };
  } catch (error) {
    const sum = error instanceof MachScopeError && !error.code.startsWith("TARGET_") ? await added() : undefined;
    if (typeof sum === "bigint") return { sum, expression };
    throw sum && /^[\w$:]+\(.*\)$/.test(text) ? await scope.notFound(sum.name) : error;
  }
}

/** A number or a pointer stands for itself, and anything else for where it is. */
export async function addressIn(reading: Reading, scope: FrameScope): Promise<bigint> {
  if ("sum" in reading) return reading.sum;
  try {
    const given = reading.value;
    const value = given.type.kind === "reference" ? await targetOf(given, given.type.target(), scope.memory) : given;
    if (!isScalar(value.type) && value.address !== undefined) return value.address;
    if (value.lost === -1n) throw new Unavailable(value.reason);
    const number = isScalar(value.type)
      ? numberIn(await bitsOf(value, scope.memory), value.type, scope.memory)
      : undefined;
    if (typeof number === "bigint") return BigInt.asUintN(64, number);
    throw invalid(`a value of type ${typeText(value.type)} is not an address or a whole number.`);
  } catch (error) {
    throw error instanceof Unavailable ? invalid(`that value is ${error.message}.`) : error;
  }
}

export async function evaluateAddress(debuggee: Debuggee, text: string): Promise<bigint> {
  const scope = await debuggee.scope();
  return addressIn(await interpret(debuggee, text, scope), scope);
}
