// Signed bundles, as the maps of files that `folderOf` writes.
import { build as writePlist } from "plist";
import { hash } from "./pki.js";
import { signatureBlobs, signedMachO } from "./signing.js";

export const RULES = {
  "^.*": true,
  "^(.*/)?\\.DS_Store$": { omit: true, weight: 2000 },
  "^Info\\.plist$": { omit: true, weight: 20 },
  "^PkgInfo$": { omit: true, weight: 20 },
};

export const under = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, file]) => [`${folder}/${name}`, file]));

const PLACES = {
  flat: ["Info.plist", "Main"],
  contents: ["Info.plist", "MacOS/Main"],
  versioned: ["Resources/Info.plist", "Main"],
};

/** The files of the sealed folder. `entries` adds to the seal; the other options are those of `signedMachO`. */
export function sealed(
  resources,
  { layout = "flat", entries, rules = RULES, seal: changeSeal = (seal) => seal, hasExecutable = true, ...options } = {},
) {
  const [infoName, executableName] = PLACES[layout];
  const info = Buffer.from(
    writePlist({ CFBundleIdentifier: "org.example.tool", CFBundleExecutable: hasExecutable ? "Main" : undefined }),
  );
  const entryOf = (name, file) =>
    typeof file.link === "string"
      ? { symlink: file.link }
      : { hash2: hash("sha256", file), optional: name.includes(".lproj/") };
  const files2 = {
    ...Object.fromEntries(Object.entries(resources).map(([name, file]) => [name, entryOf(name, file)])),
    ...entries,
  };
  const seal = writePlist(changeSeal({ files: {}, rules: {}, files2, rules2: rules }));
  const signing = { ...options, bound: { 1: info, 3: seal } };
  const files = { ...resources, [infoName]: info, "_CodeSignature/CodeResources": seal };
  if (hasExecutable) return { ...files, [executableName]: signedMachO(signing) };
  const blobs = signatureBlobs(info, { ...signing, pageLog2: 0 });
  return {
    ...files,
    ...under("_CodeSignature", { CodeDirectory: blobs[0], CodeSignature: blobs[0x10000].subarray(8) }),
  };
}
