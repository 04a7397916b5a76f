import type { FunctionTable, VariableTable } from "../abi/signature.js";
import type { Process } from "../kernel/process.js";
import { BLOCKS } from "./blocks.js";
import { ObjcRuntime, SYSTEM_CLASSES } from "./classes.js";
import { DEBUGGER_MESSAGES } from "./debugger-messages.js";
import { COLLECTIONS } from "./foundation/collections.js";
import { DATA, NUMBERS } from "./foundation/data.js";
import { STRINGS } from "./foundation/strings.js";
import { fill } from "./foundation/values.js";
import type { Contents } from "./objects.js";
import { OBJC_RUNTIME } from "./runtime.js";

export const OBJC_TABLES: readonly FunctionTable[] = [
  OBJC_RUNTIME,
  BLOCKS,
  STRINGS,
  DATA,
  ...NUMBERS,
  COLLECTIONS,
  DEBUGGER_MESSAGES,
];

const classNamed =
  (name: string) =>
  (c: Process): number =>
    c.variable(`OBJC_CLASS_$_${name}`);
const constant =
  (name: string, held: () => Contents) =>
  (c: Process): number =>
    fill(c, c.reserveWords(classNamed(name)(c), 0), held());
const pointerTo =
  (name: string) =>
  (c: Process): number =>
    c.reserveWords(c.variable(name));

export const OBJC_VARIABLES: VariableTable = {
  ...Object.fromEntries(
    Object.keys(SYSTEM_CLASSES).map((name) => [
      `OBJC_CLASS_$_${name}`,
      (c: Process) => c.part(ObjcRuntime).makeSystemClass(name),
    ]),
  ),
  ...Object.fromEntries(
    Object.keys(SYSTEM_CLASSES).map((name) => [
      `OBJC_METACLASS_$_${name}`,
      (c: Process) => c.memory.pointer(classNamed(name)(c)),
    ]),
  ),
  _NSConcreteStackBlock: classNamed("__NSStackBlock__"),
  _NSConcreteGlobalBlock: classNamed("__NSGlobalBlock__"),
  _NSConcreteMallocBlock: classNamed("__NSMallocBlock__"),
  __CFConstantStringClassReference: classNamed("NSString"),
  __kCFNull: (c) => c.reserveWords(classNamed("NSNull")(c), 0),
  __kCFBooleanTrue: constant("NSNumber", () => ({ number: 1n, isBoolean: true })),
  __kCFBooleanFalse: constant("NSNumber", () => ({ number: 0n, isBoolean: true })),
  __NSArray0__struct: constant("NSArray", () => []),
  __NSDictionary0__struct: constant("NSDictionary", () => new Map()),
  __NSArray0__: pointerTo("__NSArray0__struct"),
  __NSDictionary0__: pointerTo("__NSDictionary0__struct"),
  kCFBooleanTrue: pointerTo("__kCFBooleanTrue"),
  kCFBooleanFalse: pointerTo("__kCFBooleanFalse"),
};
