// Edits a file inside a bundle, and renews every signature and seal around it in the same step.
import { statSync } from "node:fs";
import { fileError } from "../../../binary/source/source.js";
import { realPath } from "../../../support/files/links.js";
import { isWithin, portable } from "../../../support/files/paths.js";
import { aboutPath, invalid, refused } from "../../../support/refusal.js";
import { isFolder } from "../../bundle.js";
import { sealsOver } from "../../codesign/sign/seals.js";
import { withFile } from "../../codesign/verify/code-file.js";
import type { Edit } from "../edits.js";
import { editMachO, type EditOptions } from "../operations.js";
import { type EditedFile, executableOf } from "../paths.js";
import type { SignerOptions, SigningResult } from "./model.js";
import { signerFor, stageSigning, withStaging } from "./sign-tree.js";
import { Staging } from "./staging.js";

export interface ResealOptions extends SignerOptions, Pick<EditOptions, "architecture"> {
  /** "resign" lets ad hoc signatures replace those of a certificate. */
  readonly signature?: "resign";
}

export interface ResealedFile extends EditedFile {
  /** Of the outermost bundle around the file. */
  readonly resealed: SigningResult;
}

function sealedAround(given: string): { path: string; real: string; root: string } {
  try {
    const path = executableOf(given);
    const real = realPath(path);
    const { own, covering } = sealsOver(real);
    const root = covering ?? own?.path ?? (isFolder(given) ? realPath(given) : undefined);
    if (root === undefined) throw refused("is in no sealed bundle, so there is nothing to reseal.");
    return { path, real, root };
  } catch (error) {
    throw fileError(error);
  }
}

/**
 * Edits a Mach-O file in a bundle. Ad hoc, it signs the file and each bundle around it; with an identity, all of the
 * outermost bundle. If it rejects, no file has changed.
 */
export async function editAndReseal(
  given: string,
  edits: readonly Edit[],
  options: ResealOptions = {},
): Promise<ResealedFile> {
  if (![undefined, "resign"].includes(options.signature)) throw invalid("a bundle cannot seal code with no signature.");
  const signer = signerFor(options);
  return aboutPath(given, () => {
    const { path, real, root } = sealedAround(given);
    const { architecture, identity } = options;
    const signature = identity ? "resign" : options.signature;
    return withStaging(new Staging(root), async (staging) => {
      const { bytes, slices } = withFile(real, ({ source }) =>
        editMachO(source.head(source.size), edits, { path, architecture, signature }),
      );
      staging.write(real, bytes);
      const isToBeSigned = (nested: string): boolean => identity !== undefined || isWithin(nested, real);
      const signed = await stageSigning({ root, options: { keepsIdentifiers: true }, isToBeSigned }, signer, staging);
      if (
        !signature &&
        signed.code.some((code) => code.slices.some(({ signatureBefore }) => signatureBefore === "certificate"))
      ) {
        throw refused(
          `${root} is signed with a certificate. Give one with --certificate, or add --resign to sign it ad hoc.`,
        );
      }
      await staging.commit();
      const [resealed, { identifier }] = [
        { path: portable(root), output: portable(root), ...signed },
        signed.code.find((code) => isWithin(`${root}/${code.path}`, real))!,
      ];
      return {
        ...{ path: portable(path), output: portable(real), size: statSync(real).size, notes: signed.notes, resealed },
        slices: slices.map((slice) => ({ ...slice, identifier, signatureAfter: identity ? "certificate" : "adHoc" })),
      };
    });
  });
}
