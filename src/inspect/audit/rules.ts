export type Severity = "error" | "warning" | "info";
export type Distribution = "notarization" | "app-store";

export interface AuditRule {
  /** A rule that has no severity for the kind of audit does not apply. "always" is for every kind. */
  readonly severity: Readonly<Partial<Record<"always" | Distribution, Severity>>>;
  readonly summary: string;
  readonly remedy: string;
}

const ERROR = { always: "error" } as const;
const WARNING = { always: "warning" } as const;
const INFO = { always: "info" } as const;
const TO_SHIP = { notarization: "error", "app-store": "error" } as const;
const TO_NOTARIZE = { notarization: "error" } as const;
const FOR_STORE = { "app-store": "error" } as const;

export const AUDIT_RULES = {
  "unreadable-file": {
    severity: ERROR,
    summary: "A file or folder cannot be read, so it is not audited.",
    remedy: "Check its owner, its mode and where it leads.",
  },
  "damaged-file": {
    severity: ERROR,
    summary: "A Mach-O file is cut short, or has a table that cannot be read.",
    remedy: "Download or build it again.",
  },
  "not-inspected": {
    severity: { ...INFO, notarization: "warning" },
    summary:
      "An archive, or LLVM bitcode, may hold code that was not looked at. A warning if --uses had to pass over it.",
    remedy:
      "Audit a zip or a package by its own name, and unpack any other archive first. Build bitcode without -flto.",
  },
  "bad-load-command": {
    severity: ERROR,
    summary: "The header or a load command is one that dyld refuses.",
    remedy: "Link it again, and check each tool that rewrites it afterwards.",
  },
  "bad-segment": {
    severity: ERROR,
    summary: "Segments overlap, are out of order, or do not hold their sections.",
    remedy: "Link it again without options that place segments, and check each tool that rewrites it afterwards.",
  },
  "segment-protection": {
    severity: ERROR,
    summary: "A standard segment starts with a protection that dyld refuses for this SDK.",
    remedy: "Link it again with a current linker, and without -segprot for that segment.",
  },
  "read-only-fixup": {
    severity: ERROR,
    summary: "A pointer that dyld must set lies in a segment that is not writable.",
    remedy: "Move the pointer to a data section, and link without -read_only_relocs.",
  },
  "bad-universal": {
    severity: ERROR,
    summary: "A slice is repeated, mislabelled, overlaps another, or does not start on a page.",
    remedy: "Build each slice by itself, and join them with machscope lipo --create.",
  },
  "no-libraries": {
    severity: ERROR,
    summary: "A file links no library, which dyld refuses from the SDKs of spring 2025.",
    remedy: "Link with -lSystem, or run machscope edit --add-dylib /usr/lib/libSystem.B.dylib.",
  },
  "missing-library": {
    severity: ERROR,
    summary: "A library is at none of the paths that dyld tries.",
    remedy: "Put the library at one of the paths tried, or add an LC_RPATH that leads to it.",
  },
  "unresolved-library": {
    severity: WARNING,
    summary: "A library is not found, but the program that loads the file, or the system, may supply it.",
    remedy: "Audit the whole app, or name the program that loads this file with --host.",
  },
  "missing-weak-library": {
    severity: INFO,
    summary: "A weakly linked library is not found. The file loads without it.",
    remedy: "Nothing, if the code checks for its symbols before it uses them.",
  },
  "missing-architecture": {
    severity: ERROR,
    summary: "A library has no slice for the process that loads it.",
    remedy: "Build the library for this architecture too, or drop the slice that needs it.",
  },
  "platform-mismatch": {
    severity: ERROR,
    summary: "A library is built for another platform than the process that loads it.",
    remedy: "Use the library's build for this platform. An .xcframework holds one for each.",
  },
  "missing-symbol": {
    severity: ERROR,
    summary: "A library that was found does not export a symbol that is imported from it.",
    remedy: "Ship the version of the library that the file was linked against, or link it again.",
  },
  "missing-system-symbol": {
    severity: ERROR,
    summary: "A library in the shared cache does not export a symbol that is imported from it.",
    remedy: "Import the symbol weakly and test for it before use, or raise the minimum OS.",
  },
  "not-in-system-cache": {
    severity: WARNING,
    summary: "A system library is not in the shared cache, though it may be a file on that system.",
    remedy: "Check that this release has the library. If not, link it weakly or raise the minimum OS.",
  },
  "no-swift-rpath": {
    severity: WARNING,
    summary: "A Swift runtime library is wanted through @rpath, and no rpath leads to the system's copy.",
    remedy: "Add /usr/lib/swift as the program's first LC_RPATH.",
  },
  "build-path": {
    severity: WARNING,
    summary: "A library path or rpath leads into the build machine, or depends on the working directory.",
    remedy: "Ship what is needed beside the file, and reach it through @rpath or @loader_path.",
  },
  "duplicate-rpath": {
    severity: ERROR,
    summary: "An LC_RPATH is repeated. Only a warning if the SDK is from before spring 2025.",
    remedy: "Delete the repeat with machscope edit --delete-rpath, which takes out one copy each time.",
  },
  "duplicate-library": {
    severity: ERROR,
    summary: "A library is linked twice. Only a warning if the SDK is from before autumn 2024.",
    remedy: "Give the library to the linker once.",
  },
  "missing-uuid": {
    severity: ERROR,
    summary: "There is no LC_UUID. Only a warning if the SDK is from before autumn 2021 or, for a program, before 26.",
    remedy: "Link without -no_uuid, or with a newer toolchain.",
  },
  "executable-case": {
    severity: WARNING,
    summary: "A bundle's executable differs in case from its name in Info.plist.",
    remedy: "Rename the file, or change CFBundleExecutable, and sign the bundle again.",
  },
  "duplicate-class": {
    severity: WARNING,
    summary: "Two images of one process define an Objective-C class of the same name.",
    remedy: "Link the code that defines it into one image only, or rename one of the classes.",
  },
  "minimum-os": {
    severity: WARNING,
    summary: "A file needs a newer OS than its app, or what loads it, claims to run on.",
    remedy: "Build it with a lower deployment target, or raise the claim.",
  },
  "library-validation": {
    severity: ERROR,
    summary: "A program that loads only its own team's code would load a library that the team has not signed.",
    remedy:
      "Sign both with one team's certificate or, on macOS, give the program com.apple.security.cs.disable-library-validation.",
  },
  "unsigned-arm64": {
    severity: ERROR,
    summary: "arm64 code for a Mac has no signature, so it is killed or refused.",
    remedy: "Run machscope sign on it. An ad hoc signature is enough to run.",
  },
  "invalid-signature": {
    severity: ERROR,
    summary: "Code does not match its signature, or an app does not match its seal.",
    remedy: "Sign it again after the last change, nested code first, as machscope sign --deep does.",
  },
  "broken-seal": {
    severity: { ...WARNING, ...TO_SHIP },
    summary: "A framework or plug-in that no sealed app holds does not match its own seal.",
    remedy: "Sign the bundle again, as machscope sign --deep or embedding it in an app does.",
  },
  "stray-link": {
    severity: { ...WARNING, ...TO_SHIP },
    summary: "A sealed link dangles, or leads to something that no seal covers.",
    remedy: "Remove the link, or put its target in the bundle, and sign the bundle again.",
  },
  "executable-stack": {
    severity: WARNING,
    summary: "The program asks for an executable stack.",
    remedy: "Link without -allow_stack_execute.",
  },
  "writable-code": {
    severity: WARNING,
    summary: "A segment is both writable and executable.",
    remedy: "Link without the -segprot that makes it so. Generated code belongs in MAP_JIT memory.",
  },
  encrypted: {
    severity: INFO,
    summary: "Code is encrypted, so its classes and selectors are not read.",
    remedy: "Audit the build that was uploaded, not the one that the store delivers.",
  },
  unsigned: {
    severity: TO_SHIP,
    summary: "A slice has no signature.",
    remedy: "Sign it with your distribution certificate.",
  },
  "ad-hoc-signature": {
    severity: TO_SHIP,
    summary: "A slice is signed ad hoc, or only by the linker.",
    remedy: "Sign it with your distribution certificate: Developer ID Application for notarization.",
  },
  "wrong-certificate": {
    severity: TO_SHIP,
    summary: "The certificate is not from Apple, or is not the kind that this way of shipping takes.",
    remedy: "Sign with Developer ID Application for notarization, and with Apple Distribution for the App Store.",
  },
  "get-task-allow": {
    severity: TO_SHIP,
    summary: "The entitlement that lets a debugger attach is set.",
    remedy: "Sign a release build, without that entitlement.",
  },
  "mixed-team-ids": {
    severity: { notarization: "warning", "app-store": "error" },
    summary: "Code that ships together is signed by more than one team.",
    remedy: "Sign all nested code again with your own certificate, as machscope sign --certificate does.",
  },
  "missing-profile": {
    severity: TO_SHIP,
    summary: "An app or extension that needs a provisioning profile has none.",
    remedy: "Sign it with machscope sign --profile.",
  },
  "wrong-profile": {
    severity: TO_SHIP,
    summary:
      "The profile has expired, is of the wrong kind, or does not match the team, bundle ID, certificate or entitlements.",
    remedy: "Make a profile for this app and certificate, and sign with machscope sign --profile.",
  },
  "undeclared-api": {
    severity: FOR_STORE,
    summary: "Code uses a required-reason API that its bundle's privacy manifest does not declare (ITMS-91053).",
    remedy: "Add the category and a reason to NSPrivacyAccessedAPITypes in that bundle's PrivacyInfo.xcprivacy.",
  },
  "bad-privacy-manifest": {
    severity: FOR_STORE,
    summary: "A privacy manifest cannot be read, or has an unknown category or reason.",
    remedy: "Correct the manifest, and sign the bundle again.",
  },
  "no-hardened-runtime": {
    severity: TO_NOTARIZE,
    summary: "A program does not opt in to the hardened runtime.",
    remedy: "Sign it with machscope sign --runtime, or codesign --options runtime.",
  },
  "no-timestamp": {
    severity: TO_NOTARIZE,
    summary: "A certificate signature has no secure timestamp.",
    remedy: "Sign it with machscope sign --timestamp URL, or codesign --timestamp.",
  },
  "old-sdk": {
    severity: TO_NOTARIZE,
    summary: "A file is built with an SDK from before macOS 10.9.",
    remedy: "Build it again with a newer SDK.",
  },
  bitcode: {
    severity: FOR_STORE,
    summary: "A file holds bitcode (ITMS-90482).",
    remedy: "Build without ENABLE_BITCODE, or run xcrun bitcode_strip -r on it.",
  },
  "simulator-slice": {
    severity: FOR_STORE,
    summary: "A file holds a slice for a simulator (ITMS-90087).",
    remedy: "Use the device build, or remove the slice with lipo.",
  },
} as const satisfies Record<string, AuditRule>;

export type AuditRuleName = keyof typeof AUDIT_RULES;

export function severityOf(name: AuditRuleName, distribution: Distribution | undefined): Severity | undefined {
  const { severity }: AuditRule = AUDIT_RULES[name];
  return (distribution && severity[distribution]) ?? severity.always;
}

export const SEVERITIES: readonly Severity[] = ["error", "warning", "info"];
export const DISTRIBUTIONS: readonly Distribution[] = ["notarization", "app-store"];
