// Runs the commands that only read, as a user would, and gathers what they complain of.
import { statSync } from "node:fs";
import { MachScopeError, openImage, StaticLibrary } from "../dist/index.js";
import { machscope } from "../test/support/cli.js";
import { kindOf } from "./corpus.js";

const LARGE_FILE = 8 << 20;
const EXIT_CHECK_FAILED = 8;
const EVERY_SLICE = ["--arch", "all"];

/** The default slice, an address in its code, and a symbol that it imports. A file may have neither of the last two. */
function targetsIn(path) {
  try {
    if (kindOf(path) === "archive") {
      const { arch, architectures, members } = StaticLibrary.open(path);
      return { arch, architectures, member: members.at(0)?.id };
    }
    const binary = openImage(path);
    const code = binary.section("__text");
    const targets = {
      arch: binary.arch,
      architectures: binary.architectures,
      address: code && `0x${code.address.toString(16)}`,
      symbol: binary.stubs.find(({ name }) => name)?.name,
    };
    binary.close();
    return targets;
  } catch (error) {
    // The commands will say what is wrong.
    if (error instanceof MachScopeError) return {};
    throw error;
  }
}

/** Unless `isThorough`, this leaves out the slowest outputs: a listing as JSON, and a large file's tables as JSON. */
export function commandsFor(path, { isThorough = false } = {}) {
  const { arch, architectures = ["all"], member, address, symbol } = targetsIn(path);
  const oneSlice = arch ? ["--arch", arch] : [];
  return [
    ["parse", path, "--all", ...EVERY_SLICE],
    (isThorough || statSync(path).size < LARGE_FILE) && ["parse", path, "--all", "--json", ...EVERY_SLICE],
    // One at a time, since a slice that cannot be disassembled ends the command.
    ...architectures.map((each) => ["disasm", path, "--arch", each]),
    isThorough && ["disasm", path, "--json", ...oneSlice],
    ["disasm", path, "--list-functions", ...oneSlice],
    symbol && ["xrefs", path, symbol, ...oneSlice],
    address && ["lookup", path, address, ...oneSlice],
    address && ["symbolicate", "--image", path, address, ...oneSlice],
    ["lipo", "--info", path],
    ["verify", path, "--ignore-resources", "--json"],
    ["audit", path, "--json"],
    ["diff", path, path, ...(member ? ["--member", member, ...oneSlice] : EVERY_SLICE)],
  ].filter(Boolean);
}

/** verify and audit put their complaints on standard output. */
const FINDINGS = {
  verify: ({ problems }) => problems.map(({ message }) => message),
  audit: ({ findings }) =>
    findings.filter(({ severity }) => severity !== "info").map(({ rule, message }) => `${rule}: ${message}`),
};

/** Each error, warning and finding of one run, as in "exit 4: the message", without the file's path. */
export function complaintsOf(args, path) {
  const findingsIn = FINDINGS[args[0]];
  const { status, signal, stdout, stderr } = machscope(args, {
    stdio: ["ignore", findingsIn ? "pipe" : "ignore", "pipe"],
  });
  const findings = findingsIn && [0, EXIT_CHECK_FAILED].includes(status) ? findingsIn(JSON.parse(stdout)) : [];
  const messages = [...stderr.split("\n").filter(Boolean), ...findings];
  if (status !== 0 && messages.length === 0) messages.push("and no message");
  return messages.map(
    (text) => `exit ${status ?? signal}: ${text.replace("machscope: ", "").replace(`${path}: `, "")}`,
  );
}
