import { lstatSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { MachOBinary } from "../../../../dist/index.js";
import { ARM64, infoPlist, library, plugIn, program } from "../../../inspect/images.js";
import { scratchFile } from "../../../support/scratch.js";
import { under } from "../../codesign/bundles.js";
import { hash } from "../../codesign/pki.js";

export const SANDBOX = { "com.apple.security.app-sandbox": true };
const info = (name, id) => infoPlist(name, { CFBundleIdentifier: `org.example.${id}` });
const version = (name) =>
  under(`Versions/${name}`, { Kit: library("Kit"), "Resources/Info.plist": info("Kit", "kit") });

/** Unsigned, but for a helper with entitlements of its own. */
export const MAC_APP = under("Contents", {
  "Info.plist": info("Mac", "mac"),
  PkgInfo: "APPL????",
  "MacOS/Mac": program({ cpu: ARM64 }),
  "MacOS/tool": program(),
  "Resources/en.lproj/a & b.strings": "text",
  "Resources/data": "data",
  "Resources/same": { link: "data" },
  "Resources/addon.node": plugIn(),
  ...under("Frameworks/Kit.framework", {
    ...version("A"),
    ...version("B"),
    "Versions/Current": { link: "B" },
    Kit: { link: "Versions/Current/Kit" },
    Resources: { link: "Versions/Current/Resources" },
  }),
  ...under("Helpers/Helper.app/Contents", {
    "Info.plist": info("Helper", "helper"),
    "MacOS/Helper": program({ entitlements: SANDBOX }),
  }),
  ...under("PlugIns/Art.bundle/Contents", { "Info.plist": info("", "art"), "Resources/picture": "picture" }),
});

const forPhone = { cpu: ARM64, platform: "iOS" };
export const PHONE_APP = {
  "Info.plist": info("Phone", "phone"),
  Phone: program({
    ...forPhone,
    entitlements: { "application-identifier": "OLD.org.example.phone", "keychain-access-groups": ["OLD.shared"] },
  }),
  "Assets.car": "assets",
  ...under("Frameworks/Kit.framework", { "Info.plist": info("Kit", "kit"), Kit: library("Kit", forPhone) }),
  ...under("PlugIns/Share.appex", { "Info.plist": info("Share", "phone.share"), Share: program(forPhone) }),
};

export const signatureAt = (path, architecture) => MachOBinary.open(path, { architecture }).parseCodeSignature();

/** The CMS signature of a slice and the CodeDirectory that it signs, as files. */
export function cmsFilesOf(path, architecture) {
  const binary = MachOBinary.open(path, { architecture });
  const fileOf = (number, skip) => {
    const { offset, size } = binary.parseCodeSignature().slots.find(({ slot }) => slot === number);
    return scratchFile("blob", binary.source.bytes(offset + skip, size - skip, "blob"));
  };
  return { cms: fileOf(0x10000, 8), directory: fileOf(0, 0) };
}

/** All that lies in the folder around `path`, so that a temporary file shows too. */
export function stateAround(path) {
  const describe = (entry) => {
    const status = lstatSync(entry);
    if (status.isDirectory()) return [entry, ...readdirSync(entry).flatMap((name) => describe(join(entry, name)))];
    const contents = status.isSymbolicLink() ? readlinkSync(entry) : readFileSync(entry);
    return [`${entry} ${status.mode} ${hash("sha256", contents).toString("hex")}`];
  };
  return describe(dirname(path));
}
