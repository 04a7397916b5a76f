// The environment and the arguments. The list that `environ` points to is the only record, since a program may replace it.
import { fail } from "../../abi/errno.js";
import { functions, type VariableTable } from "../../abi/signature.js";
import type { Process } from "../../kernel/process.js";
import { baseName } from "../text/patterns.js";

function entries(c: Process): number[] {
  const found: number[] = [];
  for (let at = c.memory.pointer(c.variable("environ")); at !== 0 && c.memory.pointer(at) !== 0; at += 8)
    found.push(c.memory.pointer(at));
  return found;
}

const isNamed =
  (c: Process, name: string) =>
  (entry: number): boolean =>
    c.memory.string(entry, name.length + 1) === `${name}=`;

function valueAddress(c: Process, name: string): number {
  const entry = entries(c).find(isNamed(c, name));
  return entry === undefined ? 0 : entry + name.length + 1;
}

export function variableValue(c: Process, name: string): string | undefined {
  const address = valueAddress(c, name);
  return address === 0 ? undefined : c.memory.string(address);
}

function replace(c: Process, name: string, ...added: number[]): void {
  if (name === "" || name.includes("=")) fail("EINVAL");
  const all = [...entries(c).filter((entry) => !isNamed(c, name)(entry)), ...added, 0];
  const list = c.allocate(8 * all.length);
  all.forEach((entry, index) => c.memory.set64(list + 8 * index, entry));
  c.memory.set64(c.variable("environ"), list);
}

export const programName = (c: Process): string => c.memory.string(c.memory.pointer(c.variable("__progname")));

export const ENVIRONMENT = functions({
  "char* getenv(const char*)": valueAddress,
  "int setenv(const char*, const char*, int)": (c, name, value, overwrites) =>
    overwrites || !valueAddress(c, name) ? replace(c, name, c.duplicate(`${name}=${value}`)) : 0,
  "int putenv(char*)": (c, entry) => replace(c, c.memory.string(entry).split("=")[0], entry),
  "int unsetenv(const char*)": replace,
  "char* getprogname()": programName,
  "void setprogname(const char*)": (c, name) => c.memory.set64(c.variable("__progname"), c.constant(baseName(name))),
  "char*** _NSGetEnviron()": (c) => c.variable("environ"),
  "int* _NSGetArgc()": (c) => c.variable("NXArgc"),
  "char*** _NSGetArgv()": (c) => c.variable("NXArgv"),
  "int* __error()": (c) => c.threads.current.errnoAddress,
});

export const ENVIRONMENT_VARIABLES: VariableTable = {
  NXArgc: (c) => c.reserveWords(c.mainArguments[0]),
  NXArgv: (c) => c.reserveWords(c.mainArguments[1]),
  environ: (c) => c.reserveWords(c.mainArguments[2]),
  __progname: (c) => c.reserveWords(c.constant(baseName(c.memory.string(c.memory.pointer(c.mainArguments[1]))))),
};
