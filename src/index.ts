// The public library. Each area lists what it exports in its own public.ts.
export * from "./binary/public.js";
export * from "./macho/public.js";
export * from "./disasm/public.js";
export * from "./input/public.js";
export * from "./macho/codesign/public.js";
export * from "./macho/objc/public.js";
export * from "./macho/swift/public.js";
export * from "./macho/edit/public.js";
export * from "./elf/public.js";
export * from "./demangle/public.js";
export * from "./dwarf/public.js";
export * from "./go/public.js";
export * from "./debugger/public.js";
export * from "./permissions/public.js";
export * from "./inspect/public.js";
export * from "./debugger/targets/public.js";
export * from "./inspect/reports/public.js";
