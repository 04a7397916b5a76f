// The macOS probes, through the real FFI code over native/stand-in.
import { spawn } from "node:child_process";
import { chmodSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import { parsePlist } from "../../src/support/plist.js";
import { PermissionChecker } from "../../src/permissions/checker.js";
import { askSystemTool, findDebugserver } from "../../src/permissions/debugserver.js";
import { machscope } from "../support/cli.js";
import { ROOT } from "../support/paths.js";
import { scratchFolder } from "../support/scratch.js";
import { CAN_STAND_IN, macNodeOptions, onAMac, SIGNING, SIP } from "../support/stand-in.js";
import { needTools } from "../support/tools.js";

vi.mock("../../src/permissions/debugserver.js", async (original) => ({
  ...(await original()),
  askSystemTool: vi.fn(),
}));
afterEach(() => {
  vi.unstubAllEnvs();
  askSystemTool.mockReset();
});

const USER = { uid: 501, targetUid: 501 };
const IN_FRAMEWORKS = "LLDB.framework/Versions/A/Resources/debugserver";
let pid;

beforeAll(() => {
  const idle = spawn("sleep", ["600"]);
  pid = idle.pid;
  return () => idle.kill();
});

function installAt(path) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, "");
  chmodSync(path, 0o755);
  return path;
}

function checkerOn(context, { debugserver = true, ...settings }, options) {
  needTools(context, "cc");
  const path = join(scratchFolder(), "debugserver");
  vi.stubEnv("LLDB_DEBUGSERVER_PATH", debugserver ? installAt(path) : path);
  onAMac(context, settings);
  return new PermissionChecker(options);
}

const debugging = ({ capabilities }) => capabilities.find(({ id }) => id === "debugging");
const factsOf = (probes) => Object.fromEntries(probes.map(({ id, value }) => [id, value]));

test("the entitlements keep what node needs to run and to load koffi", () => {
  const entitlements = parsePlist(readFileSync(join(ROOT, "native/debugger.entitlements")));
  for (const name of ["debugger", "allow-jit", "disable-library-validation"]) {
    expect(entitlements[`com.apple.security.cs.${name}`]).toBe(true);
  }
});

describe.skipIf(!CAN_STAND_IN)("on a Mac", () => {
  test.for([
    ["a user with debugserver", USER, "full", "debugserver"],
    ["root with none", { debugserver: false }, "full", "as root"],
    ["an entitled node with none", { ...USER, entitled: 1, debugserver: false }, "full", "entitlement"],
    ["a plain user with none", { ...USER, debugserver: false }, "analysis", "no debugserver"],
    ["a node under Rosetta", { translated: 1 }, "analysis", "Rosetta"],
  ])("%s", ([, settings, tier, cause], context) => {
    const checker = checkerOn(context, settings);
    expect([checker.tier, debugging(checker).cause]).toEqual([tier, expect.stringContaining(cause)]);
    expect(checker.status.debuggerEntitlement).toBe(settings.entitled === 1);
  });

  test.for([
    ["an ordinary process", USER, undefined],
    ["a hardened one", { ...USER, signing: SIGNING.hardened }, "NO_GET_TASK_ALLOW"],
    ["a hardened one, for root", { signing: SIGNING.hardened }, "NO_GET_TASK_ALLOW"],
    ["a debug build", { ...USER, signing: SIGNING.hardened | SIGNING.getTaskAllow }, undefined],
    ["one of Apple's", { uid: 501, signing: SIGNING.platform }, "SIP_ENABLED"],
    ["one of Apple's, with SIP's debugging rule off", { signing: SIGNING.platform, sip: SIP.files }, undefined],
    ["another user's", { uid: 501, targetUid: 502 }, "PERMISSION_DENIED"],
    ["another user's, for root", { targetUid: 502 }, undefined],
    ["a set-id program", { ...USER, targetFlags: 0x2000 }, "PERMISSION_DENIED"],
    ["one that is traced", { targetFlags: 0x2 }, "ATTACH_FAILED"],
    ["one that is exiting", { targetFlags: 0x4 }, "PROCESS_NOT_FOUND"],
  ])("with %s", ([, settings, code], context) => {
    const checker = checkerOn(context, settings, { pid });
    expect([checker.canDebug, debugging(checker).code]).toEqual([code === undefined, code]);
  });

  test("gives each fact, and advises when a password will be asked for", (context) => {
    askSystemTool.mockReturnValue("Developer mode is currently disabled.");
    const checker = checkerOn(context, { ...USER, signing: SIGNING.getTaskAllow, sip: SIP.debugging }, { pid });
    expect(factsOf(checker.hostProbes)).toMatchObject({
      sipEnabled: true,
      developerToolsEnabled: false,
      root: false,
      rosetta: false,
    });
    expect(factsOf(checker.processProbes)).toMatchObject({
      owner: 501,
      getTaskAllow: true,
      hardenedRuntime: false,
      platformBinary: false,
    });
    expect([checker.tier, checker.guidance]).toEqual(["full", expect.stringContaining("DevToolsSecurity -enable")]);
    askSystemTool.mockReturnValue("Developer mode is currently enabled.");
    expect(new PermissionChecker()).toMatchObject({ guidance: "", status: { developerToolsEnabled: true } });
  });

  test.for([
    ["", "Library/PrivateFrameworks"],
    ["Xcode.app/Contents/Developer", "Xcode.app/Contents/SharedFrameworks"],
  ])("finds debugserver from the developer folder %j", ([developer, frameworks], context) => {
    needTools(context, "cc");
    const root = scratchFolder();
    onAMac(context);
    vi.stubEnv("DEVELOPER_DIR", join(root, developer));
    expect(findDebugserver()).toBeUndefined();
    const path = installAt(join(root, frameworks, IN_FRAMEWORKS));
    expect(findDebugserver()).toBe(path);
  });

  test.for([
    [SIGNING.platform, 11, "System Integrity Protection"],
    [SIGNING.hardened, 12, "codesign --force"],
  ])("the commands refuse signing flags %i", ([signing, exitCode, text], context) => {
    needTools(context, "cc");
    const options = { env: { NODE_OPTIONS: macNodeOptions({ signing }) } };
    const checked = machscope(["check-permissions", "--pid", String(pid), "--verbose"], options);
    expect([checked.status, checked.stdout]).toEqual([20, expect.stringMatching(/SIP restricts debugging +yes/)]);
    const table = checked.stdout.split("\n").filter((line) => line.startsWith("│"));
    expect(Math.max(...table.map(({ length }) => length))).toBeLessThanOrEqual(80);
    const refused = machscope(["debug", "--pid", String(pid), "--backend", "mach"], options);
    expect([refused.status, refused.stderr]).toEqual([exitCode, expect.stringContaining(text)]);
  });
});
