// The commands that show and change variables and expressions.
import { escapeText, hex, quote } from "../../../../support/text.js";
import type { Debugger } from "../../../../debugger/debugger.js";
import type { VariableKind } from "../../../../debugger/frames/frame-scope.js";
import { fitting } from "../../../../debugger/threads/register-file.js";
import type { ValueFormat, Variable } from "../../../../debugger/variable.js";
import { usageError } from "../../../command.js";
import { type PromptCommand, type Reply, saying } from "../../command-row.js";
import { readFlags } from "../../input/words.js";
import { placeText, valueText, variableLines } from "../../output/render.js";

/** lldb's names. Its letters are gdb's, but for "b". */
const FORMAT_NAMES: Readonly<Record<string, string | undefined>> = {
  hex: "x",
  decimal: "d",
  unsigned: "u",
  octal: "o",
  binary: "t",
  b: "t",
  char: "c",
  float: "f",
  address: "a",
  A: "a",
  pointer: "a",
  p: "a",
  "c-string": "s",
  instruction: "i",
};

export const formatLetter = (name: string): string => (Object.hasOwn(FORMAT_NAMES, name) && FORMAT_NAMES[name]) || name;

/** Takes "/x" or "-f x" off the front. */
function splitFormat(operands: string): [expression: string, format: ValueFormat | undefined] {
  const [, slashed, after] = /^\/(\S*)\s*(.*)$/s.exec(operands) ?? [];
  const hasFlag = /^(-f\s+[a-z]|--format\b|--\s|-f[a-z]\s)/.test(operands) && !/^-f\s*[-+*/]/.test(operands);
  const [{ format }, rest] = hasFlag
    ? readFlags(operands, { format: "-f --format =" })
    : [{ format: undefined }, operands];
  const letter = slashed ?? (format && formatLetter(format[0]));
  if (letter !== undefined && !/^[xzotducafs]$/.test(letter))
    throw usageError(`no format ${quote(letter)}. There are x, z, o, t, d, u, c, a, f and s.`);
  return [after ?? rest, letter as ValueFormat | undefined];
}

function showing(json: object, variables: readonly Variable[], whenNone = ""): Reply {
  return {
    json,
    text(terminal) {
      for (const line of variables.flatMap((variable) => variableLines(variable, terminal.style))) terminal.line(line);
      if (variables.length === 0) terminal.line(whenNone);
    },
  };
}

async function listVariables(session: Debugger, kinds: readonly VariableKind[], format?: ValueFormat): Promise<Reply> {
  const variables: Variable[] = [];
  for (const kind of kinds) {
    const found = await session.variables(kind, format);
    if (!found) throw usageError('DWARF does not describe this frame. Build with -g, or choose another with "up".');
    variables.push(...found);
  }
  return showing({ variables }, variables, `No ${kinds.join(" or ")}.`);
}

async function view(
  session: Debugger,
  operands: string,
  usual: readonly VariableKind[] = ["arguments", "locals"],
): Promise<Reply> {
  const [expression, format] = splitFormat(operands);
  if (expression === "") return listVariables(session, usual, format);
  // lldb takes several names.
  const isList = /^[a-z_][\w.[\]>-]*(\s+[a-z_][\w.[\]>-]*)+$/i.test(expression) && !/^sizeof\b|[->]\s/.test(expression);
  const variables: Variable[] = [];
  for (const each of isList ? expression.split(/\s+/) : [expression])
    variables.push(await session.inspect(each, format));
  return showing(isList ? { variables } : { variable: variables[0] }, variables);
}

async function print(session: Debugger, operands: string): Promise<Reply> {
  const [expression, format] = operands.startsWith("/") ? splitFormat(operands) : [operands];
  if (expression === "") throw usageError("usage: print[/FORMAT] EXPR");
  const { value, isSum, variable } = format
    ? { isSum: false, value: undefined, variable: await session.inspect(expression, format) }
    : await session.print(expression);
  if (!isSum || value === undefined) return showing({ value, variable }, variable ? [variable] : []);
  const location = await session.locate(value);
  return {
    json: { value, location: location.image === undefined ? undefined : location, variable },
    text(terminal) {
      const beside = variable ? `  = (${escapeText(variable.type)}) ${escapeText(variable.text)}` : "";
      terminal.line(`${valueText(value)}  ${placeText(location, terminal.style)}`.trimEnd() + beside);
    },
  };
}

async function assign(session: Debugger, expression: string): Promise<Reply> {
  const [, place] = /^(.*?[^=!<>])(?:[-+*/%&|^]|<<|>>)?=(?!=)/s.exec(expression) ?? [];
  if (!place)
    throw usageError("usage: set VARIABLE = EXPR, set $REGISTER = EXPR, or set u8|u16|u32|u64 ADDRESS = EXPR");
  const variable = { ...(await session.inspect(expression)), name: place.replace(/[-+*/%&|^\s]+$/, "") };
  return showing({ variable }, [variable]);
}

export async function set(session: Debugger, operands: string): Promise<Reply> {
  const memory = /^u(8|16|32|64)\s+([^=]+)=(.+)$/.exec(operands);
  if (memory) {
    const bits = Number(memory[1]);
    const address = await session.evaluate(memory[2]);
    const value = BigInt.asUintN(bits, fitting(await session.evaluate(memory[3]), bits, `${bits} bits`));
    const bytes = Buffer.from(BigUint64Array.of(value).buffer, 0, bits / 8);
    await session.writeMemory(address, bytes);
    return saying({ address, bytes }, `u${bits} at ${hex(address)} = ${hex(value)}`);
  }
  const [, register, expression] = (/^\$(\w+)(?:\s*=|\s+(?![-+*/%&|^]=))(.+)$/.exec(operands) ?? []) as (
    string | undefined
  )[];
  if (!register || !expression) return assign(session, operands.replace(/^\{([^}]+)\}\s*([^=]+)/, "*($1 *)($2)"));
  if (/^(([vqdsh]|xmm|st)\d+|fp[sc]r|mxcsr|arg\d)$/.test(register))
    return assign(session, `$${register} = ${expression}`);
  if ((await session.selectFrame()).index > 0)
    throw usageError('registers can be written only in frame 0. "frame 0" selects it.');
  await session.writeRegisters({ [register]: await session.evaluate(expression) });
  const value = await session.evaluate(`$${register}`);
  return saying({ register, value }, `$${register} = ${hex(value)}`);
}

async function showType(session: Debugger, expression: string, isWhole: boolean): Promise<Reply> {
  const type = await session.typeOf(expression);
  return saying(
    type,
    [`${type.type}, of size ${type.size}`, ...(isWhole ? type.definition : [])].map(escapeText).join("\n"),
  );
}

export const VALUE_COMMANDS: readonly PromptCommand[] = [
  {
    names: ["v", "expression", "expr"],
    spellings: ["f[rame] v[ariable]", "var", "output"],
    operands: "[EXPR]",
    summary: "work out a C expression, or show this frame's variables",
    details: [
      "/FORMAT may follow the name, as for print.",
      "v node->next[2].name",
      "v/x flags & 0xff",
      "v *samples@8",
      "v $d0",
      "v count = 0",
    ],
    run: (session, operands) => view(session, operands),
  },
  {
    names: ["print", "p"],
    operands: "EXPR",
    summary: "show a local, an address or an expression",
    details: [
      "In a sum, a global or a function stands for its address. Quote a name that holds + or -.",
      "print/FORMAT reads EXPR as C. FORMAT is x, z, o, t, d, u, c, a, f or s.",
      "print $sp + 16",
      "print $pc - main",
      'print "operator+(A, A)"',
      "print/x *node",
    ],
    run: print,
  },
  {
    names: ["set"],
    spellings: ["set var[iable] ..."],
    operands: "PLACE = EXPR",
    summary: "write a variable, a register, a flag or memory",
    details: [
      "For memory, give the width: u8, u16, u32 or u64.",
      "set point.x = 3",
      "set $pc = main",
      "set $z = 1",
      "set u32 counter = 7",
    ],
    run: set,
  },
  {
    names: ["info locals"],
    spellings: ["i[nfo] l"],
    summary: "show the frame's local variables",
    run: (session) => listVariables(session, ["locals"]),
  },
  {
    names: ["info args"],
    summary: "show the frame's arguments",
    run: (session) => listVariables(session, ["arguments"]),
  },
  {
    names: ["info globals", "info variables"],
    spellings: ["ta[rget] v[ariable]"],
    operands: "[EXPR]",
    summary: "show the globals of this source file",
    run: (session, operands) => view(session, operands, ["globals"]),
  },
  {
    names: ["ptype"],
    spellings: ["ty[pe] l[ookup]"],
    operands: "EXPR",
    summary: "show a type with its members",
    run: (session, text) => showType(session, text, true),
  },
  {
    names: ["whatis"],
    operands: "EXPR",
    summary: "name an expression's type",
    run: (session, text) => showType(session, text, false),
  },
];
