// What the fuzzer calls: the public library, the command, and the parsers that users reach only through those.
export * from "../src/index.js";
export { parsePlist } from "../src/support/plist.js";
export { main } from "../src/cli/main.js";
export { startSession } from "../src/debugger/targets/remote/start/connect.js";
export { Connection } from "../src/debugger/targets/remote/protocol/connection.js";
export { RemoteTarget } from "../src/debugger/targets/remote/target.js";
export { readZip } from "../src/input/zip/zip.js";
export { parseDerDictionary } from "../src/macho/codesign/read/der-entitlements.js";
export { formatRequirement } from "../src/macho/codesign/read/requirements/requirement-format.js";
export { parseRequirement } from "../src/macho/codesign/read/requirements/requirement-parse.js";
export { PackageReader } from "../src/input/package/package.js";
export { FrameScope } from "../src/debugger/frames/frame-scope.js";
export { Module } from "../src/debugger/images/module.js";
export { RegisterFile } from "../src/debugger/threads/register-file.js";
export { REGISTER_SETS } from "../src/process/registers.js";
