// Signs whatever a user may name: a Mach-O file, a bundle, or an .ipa or zip that holds one.
import { statSync } from "node:fs";
import { ByteSource } from "../binary/source/source.js";
import { isFile } from "../macho/bundle.js";
import { destinationOf, writeError } from "../macho/edit/safe-write.js";
import type { SignCodeOptions, SigningResult } from "../macho/edit/signing/model.js";
import { type Signer, signerFor, signTree, stageSigning, withStaging } from "../macho/edit/signing/sign-tree.js";
import { Staging } from "../macho/edit/signing/staging.js";
import { realPath } from "../support/files/links.js";
import { portable, slashed } from "../support/files/paths.js";
import { aboutPath, refused } from "../support/refusal.js";
import { formatOf, headOf } from "./sniff.js";
import { withUnpacked } from "./unpack.js";
import { rewriteZip } from "./zip/zip-writer.js";

export const isZip = (path: string): boolean => isFile(path) && formatOf(headOf(path)) === "zip";

function signZip(path: string, options: SignCodeOptions, signer: Signer): Promise<SigningResult> {
  const output = destinationOf(options.output ?? path);
  return withStaging(new Staging(output), async (result) => {
    const staged = result.newPath();
    const signed = await withUnpacked(path, ({ folder, content, warnings }) => {
      for (const { message } of warnings)
        throw refused(`${message} So the zip cannot be sealed: unpack it, and sign the bundle.`);
      const [top, root] = [realPath(folder), realPath(content)];
      return withStaging(new Staging(top, false), async (staging) => {
        const inside = await stageSigning({ root, options }, signer, staging);
        const changes = new Map([...staging.changes].map(([file, bytes]) => [slashed(top, file), bytes]));
        const source = ByteSource.open(path);
        await rewriteZip(path, source, changes, staged)
          .catch((error) => Promise.reject(writeError(output, error) as Error))
          .finally(() => source.close());
        return inside;
      });
    });
    const notes = result.replace(output, staged, statSync(path).mode);
    await result.commit();
    return { path: portable(path), output: portable(output), ...signed, notes: [...signed.notes, ...notes] };
  });
}

/**
 * Signs a Mach-O file, a bundle with all the code in it, or the app in an .ipa or zip, with codesign's defaults. If it
 * rejects, no file has changed.
 */
export async function signCode(path: string, options: SignCodeOptions = {}): Promise<SigningResult> {
  const signer = signerFor(options);
  return aboutPath(path, () => (isZip(path) ? signZip : signTree)(path, options, signer));
}
