import { createHash } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect } from "vitest";
import { writePlist } from "../../../src/support/plist.js";
import { buildMachO, MachOBinary, signMachO, verifyCodeSignature } from "../../../src/index.js";
import { scratchFolder } from "../../support/scratch.js";

export const LIB_SYSTEM = "/usr/lib/libSystem.B.dylib";
export const CODE = Buffer.from("00008052c0035fd6", "hex"); // mov w0, #0; ret

export const dylib = (name, type = "LC_LOAD_DYLIB") => {
  return { type, name, timestamp: 2, currentVersion: "1.0.0", compatibilityVersion: "1.0.0" };
};
export const version = (platform, minOS) => ({ type: "LC_BUILD_VERSION", platform, minOS, sdk: "14.2", tools: [] });

/** An unsigned executable. */
export function program(parts = {}) {
  const segments = [
    { name: "__TEXT", sections: [{ name: "__text", contents: CODE }] },
    {
      name: "__DATA",
      sections: [
        { name: "__data", contents: Buffer.from("data") },
        { name: "__bss", contents: 0x8000 },
      ],
    },
  ];
  const symbols = [
    { name: "_puts" },
    { name: "_main", section: "__TEXT,__text" },
    { name: "_count", section: "__DATA,__bss", offset: 8, isLocal: true },
  ];
  const commands = [version("macOS", "14.0"), dylib(LIB_SYSTEM), { type: "LC_RPATH", path: "/old" }];
  return Buffer.from(buildMachO({ segments, symbols, entryPoint: "_main", commands, ...parts }));
}

export const signed = (options, parts) =>
  Buffer.from(signMachO(program(parts), { identifier: "tool", ...options }).bytes);
export const signatureOf = (bytes, architecture) => MachOBinary.from(bytes, { architecture }).parseCodeSignature();
export const expectValid = (target) => expect(verifyCodeSignature(target).problems).toEqual([]);
export const failsWith = (code, message) => expect.objectContaining({ code, message: expect.stringMatching(message) });

export function writeTree(root, files) {
  for (const [name, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), contents);
  }
  return root;
}

/** An iOS-style app whose seal covers a resource and a library. */
export function sealedApp() {
  const infoPlist = Buffer.from(writePlist({ CFBundleExecutable: "App", CFBundleIdentifier: "com.example.app" }));
  const resources = { "note.txt": "hello", "Frameworks/lib.dylib": signed() };
  const entries = Object.entries(resources).map(([name, data]) => [
    name,
    { hash2: createHash("sha256").update(data).digest() },
  ]);
  const rules2 = { "^.*": true, "^Info\\.plist$": { omit: true, weight: 20 } };
  const resourceSeal = Buffer.from(writePlist({ files: {}, files2: Object.fromEntries(entries), rules: {}, rules2 }));
  const App = signed({ identifier: undefined, bundle: { infoPlist, resourceSeal } });
  const files = { ...resources, App, "Info.plist": infoPlist, "_CodeSignature/CodeResources": resourceSeal };
  return writeTree(join(scratchFolder(), "App.app"), files);
}
