import { createHash } from "node:crypto";
import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import {
  EditableMachO,
  editMachO,
  MachOBinary,
  signMachO,
  StaticLibrary,
  verifyCodeSignature,
} from "../../dist/index.js";
import { output } from "../../test/support/cli.js";
import { judgedCommands, llvmEdit, llvmLipo, llvmRemove } from "../../test/support/judges/edit-judge.js";
import { SAMPLE } from "../../test/support/paths.js";
import { scratchFolder } from "../../test/support/scratch.js";
import { corpusPath, machOFiles, shortName, slicesOf, staticLibraries } from "../corpus.js";

const MOST_EDITED_SIZE = 4 << 20;
const sha = (bytes) => createHash("sha256").update(bytes).digest("hex");
const same = (a, b) => Buffer.compare(a, b) === 0;
const problemsOf = (bytes) => verifyCodeSignature(bytes).problems.map(({ message }) => message);

/** A slot's bytes, found without the code under test. */
function blobOf(slice, wanted) {
  const { offset, size } =
    MachOBinary.from(slice)
      .parseCodeSignature()
      .slots.find(({ slot }) => slot === wanted) ?? {};
  return offset && Buffer.from(slice.subarray(offset, offset + size));
}

function pageHashes(slice) {
  return [0, 0x1000].flatMap((slot) => {
    const directory = blobOf(slice, slot);
    if (!directory) return [];
    const start = directory.readUInt32BE(16);
    return sha(directory.subarray(start, start + directory.readUInt32BE(28) * directory[36]));
  });
}

/** The files beside an executable that its signature binds. */
function bundleFiles(path) {
  const read = (...names) =>
    names
      .map((name) => join(dirname(path), name))
      .filter(existsSync)
      .map((file) => readFileSync(file))[0];
  return { infoPlist: read("Info.plist", "Resources/Info.plist"), resourceSeal: read("_CodeSignature/CodeResources") };
}

function checkSigning(slice, path, name, tallies) {
  const signature = MachOBinary.from(slice).parseCodeSignature();
  const { kind, identifier, codeDirectories, derEntitlements } = signature;
  const [{ pageSize, specialSlots }] = codeDirectories;
  const options = {
    identifier,
    linkerSigned: kind === "linkerSigned",
    pageSize,
    entitlements: blobOf(slice, 5)?.subarray(8),
  };
  const { bytes } = signMachO(slice, options);
  tallies.pages.compare(pageHashes(bytes), pageHashes(slice), name);
  tallies.verified.compare(problemsOf(bytes), [], name);
  if (derEntitlements) tallies.der.compare(blobOf(bytes, 7), blobOf(slice, 7), name);
  if (kind !== "adHoc") return;
  if (codeDirectories.length > 1 && MachOBinary.from(slice).buildVersion.minOS === "14.0") {
    return tallies.whole.excuse("it has SHA-1 hashes only for the sake of an older slice beside it");
  }
  const bundle = specialSlots.some(({ slot }) => slot === 3) ? bundleFiles(path) : undefined;
  if (bundle && !bundle.resourceSeal) return tallies.whole.excuse("its package left the resource seal out");
  const unsigned = editMachO(slice, [], { signature: "remove" }).bytes;
  const ours = signMachO(unsigned, { ...options, bundle }).bytes;
  const signed = (file) => sha(file.subarray(0, signature.offset + signature.size)); // codesign leaves old bytes after it
  tallies.whole.compare([ours.length, signed(ours)], [slice.length, signed(slice)], name);
}

function checkEdit(path, bytes, tallies) {
  const name = shortName(path);
  const binary = MachOBinary.from(bytes);
  if (binary.header.fileType === "MH_DSYM") return;
  if (bytes.length > MOST_EDITED_SIZE) return tallies.edits.excuse("over 4 MiB, for time");
  const [from] = binary.dylibDependencies.map((dylib) => dylib.name);
  const [rpath] = binary.rpaths;
  const both = [
    [{ kind: "changeDylib", from, to: "@rpath/other.dylib" }, "-change", from, "@rpath/other.dylib"],
    [{ kind: "addRpath", path: "/new" }, "-add_rpath", "/new"],
    binary.installName && [{ kind: "id", name: "@rpath/id" }, "-id", "@rpath/id"],
    rpath && [{ kind: "changeRpath", from: rpath, to: "/changed" }, "-rpath", rpath, "/changed"],
    binary.rpaths[1] && [{ kind: "deleteRpath", path: binary.rpaths[1] }, "-delete_rpath", binary.rpaths[1]],
  ].filter(Boolean);
  const signature = binary.parseCodeSignature()?.kind === "certificate" ? "resign" : undefined;
  const edited = editMachO(
    bytes,
    both.map(([edit]) => edit),
    { signature },
  );
  const ours = join(scratchFolder(), "edited");
  writeFileSync(ours, edited.bytes);
  const commands = judgedCommands(ours);
  if (edited.slices.every(({ signatureAfter }) => signatureAfter !== "unsigned")) {
    tallies.verified.compare(problemsOf(edited.bytes), [], name);
  }
  if (binary.command("LC_REEXPORT_DYLIB")) return tallies.edits.excuse("the judge cannot write LC_REEXPORT_DYLIB");
  const theirs = llvmEdit(
    path,
    both.flatMap(([, ...args]) => args),
  );
  let judged = judgedCommands(theirs);
  // The judge shrinks segments that are padded beyond its page size. Ours must stay as they were.
  if (path.endsWith("fsevents.node")) {
    const segments = judgedCommands(path).filter((command) => command.includes("segname"));
    judged = judged.map((command) => (command.includes("segname") ? segments.shift() : command));
  }
  tallies.edits.compare(commands, judged, name);
  for (const file of [ours, theirs]) rmSync(file);
}

function checkLipo(path, tally) {
  const ours = join(scratchFolder(), "ours");
  const compare = (args, theirs) => {
    output(["lipo", ...args, "-o", ours]);
    tally.compare(sha(readFileSync(ours)), sha(readFileSync(theirs)), `${shortName(path)} ${args[0]}`);
  };
  const architectures = slicesOf([path]).map(({ arch }) => arch);
  const thin = architectures.map((arch) => llvmLipo(path, "-thin", arch));
  compare(["--thin", architectures[0], path], thin[0]);
  // llvm-lipo does not align a library whose objects embed bitcode. Apple's lipo made this one, and is the judge.
  compare(["--create", ...thin], path.endsWith("libWeChatSDK.a") ? path : llvmLipo("-create", ...thin));
  const rest = llvmRemove(path, architectures[0]);
  compare(["--remove", architectures[0], path], rest);
  if (path.endsWith(".a")) return tally.excuse("the judge cannot join a universal static library");
  compare(["--create", rest, thin[0]], llvmLipo("-create", rest, thin[0]));
}

export default function suite(tally) {
  const roundTrip = tally("files written back as they were");
  const fromFields = tally("files written back from copies of their commands' fields alone");
  const tallies = {
    pages: tally("page hashes of slices signed again, with those of Apple's tools and of lld"),
    whole: tally("codesign's ad hoc slices, stripped and signed anew, byte for byte"),
    der: tally("DER entitlements, with Apple's bytes"),
    edits: tally("load commands after edits, with llvm-install-name-tool's"),
    verified: tally("signed and edited output that passes verify"),
  };
  const lipo = tally("lipo's output, with llvm-lipo's bytes");
  for (const path of [...machOFiles(), SAMPLE]) {
    const bytes = readFileSync(path);
    const file = EditableMachO.from(bytes);
    roundTrip.compare(same(file.toBytes(), bytes), true, shortName(path));
    for (const slice of file.slices) slice.commands = slice.commands.map((command) => ({ ...command }));
    if (file.slices.some((slice) => slice.commandsOf("LC_SEGMENT").length > 0)) {
      fromFields.excuse("in a 32-bit slice, a new path is padded as LLVM pads it");
    } else fromFields.compare(same(file.toBytes(), bytes), true, shortName(path));
    for (const { arch, offset, size } of MachOBinary.from(bytes).slices) {
      const slice = bytes.subarray(offset, offset + size);
      if (MachOBinary.from(slice).isSigned) checkSigning(slice, path, `${shortName(path)} (${arch})`, tallies);
    }
    checkEdit(path, bytes, tallies);
  }
  const objects = tally("objects of static libraries written back as they were");
  for (const path of staticLibraries()) {
    const bytes = readFileSync(path);
    for (const architecture of StaticLibrary.from(bytes).architectures) {
      const library = StaticLibrary.from(bytes, { architecture });
      for (const member of library.members) {
        const object = library.readMemberData(member);
        objects.compare(same(EditableMachO.from(object).toBytes(), object), true, `${shortName(path)}(${member.id})`);
      }
    }
  }
  const libraries = staticLibraries().toSorted((a, b) => statSync(a).size - statSync(b).size);
  const images = [
    corpusPath("fsevents", "fsevents.node"),
    machOFiles().find((path) => path.endsWith("ios/TNSWidgets.framework/TNSWidgets")),
  ];
  for (const path of [...images, libraries[0], libraries.at(-1)]) checkLipo(path, lipo);
}
