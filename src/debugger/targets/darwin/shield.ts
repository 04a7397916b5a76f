// Why macOS would not let a program be debugged, as far as its file tells. A launch that fails leaves no process to ask.
import { MachScopeError } from "../../../support/errors.js";
import { ByteSource } from "../../../binary/source/source.js";
import { ifReadable, readableSlices } from "../../../debug-info/files.js";
import { SIGN_TARGET } from "../../../permissions/darwin.js";

const LONGEST_INTERPRETER_LINE = 512;

/** The program that runs a script, or else the path itself. */
function programOf(path: string): string {
  const file = ifReadable(() => ByteSource.open(path));
  const interpreter = /^#!\s*(\S+)/.exec(file?.head(LONGEST_INTERPRETER_LINE).toString() ?? "")?.[1];
  file?.close();
  return interpreter ?? path;
}

export function shieldOf(launched: string): MachScopeError | undefined {
  const path = programOf(launched);
  const file = ifReadable(() => ByteSource.open(path));
  const signatures = (file ? readableSlices(file, path) : []).flatMap(
    (slice) => ifReadable(() => slice.parseCodeSignature()) ?? [],
  );
  const shielded = signatures.filter(
    ({ entitlements }) => entitlements?.["com.apple.security.get-task-allow"] !== true,
  );
  const isApples = shielded.some(({ codeDirectories }) => codeDirectories.some(({ platform }) => platform !== 0));
  const isHardened = shielded.some(({ hasHardenedRuntime }) => hasHardenedRuntime);
  file?.close();
  if (isApples) {
    const cause = `${path} is part of macOS, and System Integrity Protection shields it, even from root`;
    return new MachScopeError("SIP_ENABLED", `cannot debug: ${cause}. Debug a build of your own.`);
  }
  const cause = `${path} has the hardened runtime, and lacks the get-task-allow entitlement`;
  return isHardened ? new MachScopeError("NO_GET_TASK_ALLOW", `cannot debug: ${cause}. ${SIGN_TARGET}`) : undefined;
}
