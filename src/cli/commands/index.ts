import type { CommandTable } from "../command.js";

/** Every command, in the order of the help. A run loads only the one that it needs. */
export const COMMANDS: CommandTable = {
  parse: () => import("./read/parse.js"),
  disasm: () => import("./read/disasm.js"),
  decompile: () => import("./read/decompile.js"),
  lookup: () => import("./read/lookup.js"),
  xrefs: () => import("./read/xrefs.js"),
  demangle: () => import("./read/demangle.js"),
  explore: () => import("./read/explore.js"),
  mcp: () => import("./read/mcp.js"),
  debug: () => import("./debug/debug.js"),
  run: () => import("./debug/run.js"),
  "check-permissions": () => import("./debug/check-permissions.js"),
  symbolicate: () => import("./debug/symbolicate.js"),
  verify: () => import("./check/verify.js"),
  audit: () => import("./check/audit.js"),
  diff: () => import("./check/diff.js"),
  size: () => import("./check/size.js"),
  label: () => import("./change/label.js"),
  edit: () => import("./change/edit.js"),
  lipo: () => import("./change/lipo.js"),
  sign: () => import("./change/sign.js"),
  extract: () => import("./change/extract.js"),
  completion: async () => ({ command: (await import("./completion.js")).completionOf(COMMANDS) }),
};
