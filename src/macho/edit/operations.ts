// `edit` and `sign`, from bytes to bytes.
import { SLOT } from "../codesign/read/blobs.js";
import { applyEdits, type Edit } from "./edits.js";
import { EditableMachO } from "./file.js";
import { invalid, refused } from "../../support/refusal.js";
import type { SignatureOptions, SignatureState } from "../codesign/sign/signature-plan.js";
import type { EditableSlice } from "./slice.js";

interface SliceOptions {
  /** The only slice to change. By default all are changed. */
  readonly architecture?: string;
  /** Gives a new signature its default identifier. */
  readonly path?: string;
}

export interface EditOptions extends SliceOptions, Pick<SignatureOptions, "bundle"> {
  /** By default an ad hoc signature is renewed, and one made with a certificate refuses the edit. */
  readonly signature?: "resign" | "remove";
}

export interface SignOptions extends SliceOptions, SignatureOptions {}

export interface SliceReport {
  readonly arch: string;
  /** What each edit did, in words. */
  readonly changes: readonly string[];
  readonly signatureBefore: SignatureState;
  readonly signatureAfter: SignatureState;
  /** Of the new signature. */
  readonly identifier: string | undefined;
  /** How many more bytes of load commands fit. */
  readonly freeSpace: number;
}

export interface EditResult {
  readonly bytes: Uint8Array;
  /** Those that changed. */
  readonly slices: readonly SliceReport[];
  readonly notes: readonly string[];
}

/** What becomes of one slice. With no `signature`, it has none. */
interface Outcome {
  readonly changes: readonly string[];
  readonly signature?: SignatureOptions;
}

const chosenSlices = (file: EditableMachO, { architecture }: SliceOptions): readonly EditableSlice[] =>
  architecture === undefined ? file.slices : [file.slice(architecture)];

function notesOn(slice: EditableSlice, signature: SignatureOptions | undefined): string[] {
  const { state, best, entitlements } = slice.oldSignature;
  const notes: string[] = [];
  if (state === "certificate") {
    const team = best?.teamID ? ` of team ${best.teamID}` : "";
    notes.push(`the certificate signature${team} is ${signature ? "replaced by an ad hoc one" : "removed"}.`);
  }
  if (state === "noSigner" && signature) notes.push("the signature, which had no certificate, is now marked ad hoc.");
  if (state === "damaged" && signature) notes.push("the old signature is damaged, so nothing of it is kept.");
  if (entitlements && !signature) notes.push("the entitlements are removed with the signature.");
  if (!signature && state !== "unsigned" && slice.arch.startsWith("arm64")) {
    notes.push('arm64 macOS runs no unsigned code: use "machscope sign" before running it.');
  }
  if (signature && !signature.bundle && best?.specialSlots.some(({ slot }) => slot === SLOT.resources)) {
    notes.push("it is now signed as a lone file. If it goes back into its bundle, sign it again there.");
  }
  return notes;
}

function finish(file: EditableMachO, outcomes: Map<EditableSlice, Outcome>, { bundle }: EditOptions): EditResult {
  const isNotAdHoc = (slice: EditableSlice): boolean => ["certificate", "noSigner"].includes(slice.originalSignature);
  const notes: string[] = [];
  if ([...outcomes].some(([slice, { signature }]) => signature && isNotAdHoc(slice))) {
    for (const slice of file.slices.filter((other) => isNotAdHoc(other) && !outcomes.has(other))) {
      outcomes.set(slice, { changes: [], signature: { bundle } });
      notes.push(`the ${slice.arch} slice is signed ad hoc too, since all slices must have one signer.`);
    }
  }
  const slices = file.slices.flatMap((slice): SliceReport[] => {
    const outcome = outcomes.get(slice);
    if (!outcome) return [];
    const { changes, signature } = outcome;
    const identifier = file.inSlice(slice, () => (signature ? slice.sign(signature) : void slice.removeSignature()));
    const signatureAfter = signature ? (signature.linkerSigned ? "linkerSigned" : "adHoc") : "unsigned";
    const { arch, originalSignature: signatureBefore, freeSpace } = slice;
    notes.push(...notesOn(slice, signature));
    return [{ arch, changes, signatureBefore, signatureAfter, identifier, freeSpace }];
  });
  return { bytes: file.toBytes(), slices, notes: [...new Set(notes)] };
}

const CANNOT_BE_RENEWED: Readonly<Partial<Record<SignatureState, string>>> = {
  certificate: "is signed with a certificate, which an edit breaks",
  noSigner: "has a signature that is not ad hoc, which an edit breaks",
  damaged: "has a damaged signature",
};

function signatureAfterEdit(slice: EditableSlice, { signature, bundle }: EditOptions): SignatureOptions | undefined {
  const state = slice.originalSignature;
  if (signature === "remove" || (state === "unsigned" && signature !== "resign")) return undefined;
  const problem = signature === "resign" ? undefined : CANNOT_BE_RENEWED[state];
  if (problem) throw refused(`${problem}. Add --resign to sign it ad hoc, or --remove-signature.`);
  return { bundle, linkerSigned: state === "linkerSigned" };
}

/** Makes all of the edits, or throws. `bytes` are not changed. */
export function editMachO(bytes: Uint8Array, edits: readonly Edit[], options: EditOptions = {}): EditResult {
  if (![undefined, "resign", "remove"].includes(options.signature)) throw invalid('signature is "resign" or "remove".');
  const file = EditableMachO.from(bytes, options);
  const slices = chosenSlices(file, options);
  const results = slices.map((slice) => file.inSlice(slice, () => applyEdits(slice, edits)));
  results[0].forEach((first, index) => {
    if (typeof first !== "string" && results.every((each) => typeof each[index] !== "string"))
      throw refused(first.reason);
  });
  const outcomes = new Map<EditableSlice, Outcome>();
  slices.forEach((slice, index) => {
    const changes = results[index].filter((result) => typeof result === "string");
    if (changes.length === 0 && !options.signature) return;
    outcomes.set(slice, { changes, signature: signatureAfterEdit(slice, options) });
  });
  const result = finish(file, outcomes, options);
  if (slices.length === 1 || !edits.some(({ kind }) => kind === "patch")) return result;
  return { ...result, notes: [...result.notes, "every slice got the same patch. --arch picks one."] };
}

/** Signs ad hoc, in place of any signature. What the options leave open is kept from the old one. */
export function signMachO(bytes: Uint8Array, options: SignOptions = {}): EditResult {
  const file = EditableMachO.from(bytes, options);
  const outcome = { changes: [], signature: options };
  return finish(file, new Map(chosenSlices(file, options).map((slice) => [slice, outcome])), options);
}
