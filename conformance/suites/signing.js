// Apple's codesign is the judge: sealing and signing again what it signed must give its bytes back.
import { cpSync, readFileSync, rmSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { MachOBinary, readSigningIdentity, signCode, verifyCodeSignature } from "../../dist/index.js";
import { Authority } from "../../test/macho/edit/signing/authority.js";
import { cmsFilesOf, signatureAt } from "../../test/macho/edit/signing/support.js";
import { scratchFolder } from "../../test/support/scratch.js";
import { allFiles, nodeBinary, shortName } from "../corpus.js";

const SEAL = "_CodeSignature/CodeResources";

function copyOf(path) {
  const copy = join(scratchFolder(), basename(path));
  cpSync(path, copy, { recursive: true, verbatimSymlinks: true });
  return copy;
}

const executableOf = (bundle) => join(bundle, basename(bundle).replace(/\.\w+$/, ""));
const isSame = (a, b) => readFileSync(a).equals(readFileSync(b));

/** codesign leaves the tail of a longer, older signature in the room after the new one. */
function withoutLeftovers(path) {
  const bytes = readFileSync(path);
  for (const { arch, offset: start, size: sliceSize } of MachOBinary.open(path).slices) {
    const { offset, size } = signatureAt(path, arch);
    bytes.fill(0, start + offset + size, start + sliceSize);
  }
  return bytes;
}

async function checkResealing(bundle, seals, executables) {
  const { valid, kind } = verifyCodeSignature(bundle);
  if (!valid) return seals.excuse("its publisher changed it after signing");
  const copy = copyOf(bundle);
  rmSync(join(copy, dirname(SEAL)), { recursive: true });
  // Before macOS 26, codesign gave ARM64 the small pages too.
  const pageSize = signatureAt(executableOf(bundle)).codeDirectories[0].pageSize === 4096 ? 4096 : undefined;
  await signCode(copy, { shallow: true, fresh: true, pageSize });
  seals.compare(isSame(join(copy, SEAL), join(bundle, SEAL)), true, shortName(bundle));
  if (kind !== "adHoc") return;
  executables.compare(
    withoutLeftovers(executableOf(bundle)).equals(readFileSync(executableOf(copy))),
    true,
    shortName(bundle),
  );
}

/** The algorithms and the attributes of the SignerInfo, in order, without what the time stamp holds. */
function shapeOf(path, authority) {
  const text = authority.openssl("cms -cmsout -print -inform DER -in", cmsFilesOf(path).cms);
  return text.slice(text.indexOf("signerInfos:")).match(/(version|algorithm|object): .*|\w*[sS]ignedAttrs/g);
}

export default async function suite(tally) {
  const bundles = allFiles().flatMap((path) => (path.endsWith(`/${SEAL}`) ? dirname(dirname(path)) : []));
  const seals = tally("seals written again, byte for byte");
  const executables = tally("executables signed ad hoc again, byte for byte");
  for (const bundle of bundles) await checkResealing(bundle, seals, executables);

  const authority = new Authority().issue("me", { key: "rsa" });
  const identity = readSigningIdentity(
    ["me.key", "me.pem", "chain.pem"].map((name) => readFileSync(authority.path(name))),
  );
  const whole = tally("bundles signed whole with a certificate, that verify");
  for (const bundle of bundles) {
    const copy = copyOf(bundle);
    await signCode(copy, { identity });
    const { problems, code } = verifyCodeSignature(copy, { strict: true });
    const signers = new Set(code.flatMap(({ slices }) => slices.map(({ authorities }) => authorities[0])));
    whole.compare([problems, [...signers]], [[], ["Test me"]], shortName(bundle));
  }

  const [theirs, ours] = [nodeBinary(), join(scratchFolder(), "node")];
  const { teamID } = signatureAt(theirs);
  await authority.withServer((timestamp) =>
    signCode(theirs, { identity, timestamp, teamID, pageSize: 4096, output: ours }),
  );
  const node = tally("node signed again, with its Developer ID signature");
  node.compare(shapeOf(ours, authority), shapeOf(theirs, authority), "the CMS attributes");
  const directoryOf = (path) => {
    const { cdHash, fullCDHash, specialSlots, ...rest } =
      MachOBinary.open(path).parseCodeSignature().codeDirectories[0];
    return [rest, specialSlots.filter(({ name }) => name !== "requirements"), cdHash.length, fullCDHash.length];
  };
  node.compare(directoryOf(ours), directoryOf(theirs), "the CodeDirectory");
}
