// Verifies an installer package. Its signatures are over the table of contents, which holds a hash of each file.
import { cached } from "../../../support/cached.js";
import { damaged } from "../../../support/errors.js";
import { hex, quote } from "../../../support/text.js";
import { child, children, filesIn, numberIn, readXar, type Xar, type XarElement } from "../../archive/xar.js";
import { Asn1 } from "../read/cms/asn1.js";
import { Certificate } from "../read/cms/certificate.js";
import { buildChain } from "../read/cms/chain.js";
import { checkSignedData, MAX_CERTIFICATES, readSignedData } from "../read/cms/cms.js";
import { digest, loadCrypto } from "../read/digest.js";
import { judgeChain, type Signer } from "../read/signer.js";
import type { CodeFile } from "./code-file.js";
import type { Findings } from "./verification.js";
import { type CheckedSlice, withoutSignature } from "./verify-signature.js";

const STRUCTURE = "the package";
const HASHES = ["sha1", "sha256", "sha512"];
const TICKET_TRAILER = { size: 16, magic: "t8lr" };

export const isPackage = ({ source }: CodeFile): boolean => source.head(4).toString("latin1") === "xar!";

class PackageChecker {
  readonly #file: CodeFile;
  readonly #xar: Xar;
  readonly #contents: XarElement | undefined;
  readonly #findings: Findings;
  /** Of all that the table of contents points to. */
  #end: number;
  /** Files may share their bytes, but a table that did so without end would be hashed without end. */
  readonly #hashes = new Map<string, string>();
  #hashedSize = 0;

  constructor(file: CodeFile, findings: Findings) {
    this.#file = file;
    this.#xar = readXar(file.source, STRUCTURE);
    this.#contents = child(this.#xar.root, "toc");
    this.#findings = findings;
    this.#end = this.#xar.heapOffset;
  }

  check(): CheckedSlice {
    const [rsa, cms] = ["signature", "x-signature"].map((name) => child(this.#contents, name));
    if (!rsa && !cms) {
      this.#findings.problem("unsigned", "it is not signed.");
      return withoutSignature(undefined, "unsigned");
    }
    const checksum = child(this.#contents, "checksum");
    const algorithm = checksum?.attributes.style?.toLowerCase() ?? "none";
    if (!checksum || !HASHES.includes(algorithm))
      throw damaged(STRUCTURE, `has the checksum ${quote(algorithm)}, which proves nothing.`);
    const hash = Buffer.from(digest(algorithm, this.#xar.storedContents), "hex");
    if (!hash.equals(this.#bytesOf(checksum)))
      this.#findings.problem("pageHash", "the table of contents changed after signing.");
    const signers = [cms && this.#judgeCms(cms, hash), rsa && this.#judgeRsa(rsa, algorithm, hash)].filter(
      (signer) => signer !== undefined,
    );
    const [signer] = signers;
    if (signers.some(({ chain }) => chain[0].info.sha256 !== signer.chain[0].info.sha256)) {
      this.#findings.problem("mixedSigners", "its two signatures have different signers.");
    }
    for (const { code, message } of signers.flatMap(({ faults }) => faults)) this.#findings.problem(code, message);
    for (const note of signer.notes) this.#findings.note(note);
    this.#checkFiles();
    this.#checkEnd();
    const { certificates, isAppleAnchored, isDeveloperID, timestamp } = signer.info;
    const teamID = isDeveloperID ? signer.chain[0].subjectPart("OU") : undefined;
    const authorities = certificates.map(({ name }) => name);
    return {
      summary: { arch: undefined, kind: "certificate", teamID, authorities, isAppleAnchored, isDeveloperID, timestamp },
      subject: { directories: [], signer, info: () => undefined, entitlements: () => undefined },
    };
  }

  #extentOf(element: XarElement, sizeField: string): [start: number, size: number] {
    const [offset, size] = ["offset", sizeField].map((field) => numberIn(element, field, STRUCTURE));
    const start = this.#xar.heapOffset + offset;
    this.#file.source.slice(start, size, "its data");
    this.#end = Math.max(this.#end, start + size);
    return [start, size];
  }

  #bytesOf(element: XarElement): Buffer {
    return this.#file.source.bytes(...this.#extentOf(element, "size"), element.name);
  }

  #judgeCms(element: XarElement, hash: Buffer): Signer {
    const data = readSignedData(Asn1.read(this.#bytesOf(element), "CMS signature"));
    const faults =
      checkSignedData(data, hash) === "signed"
        ? []
        : ["the CMS signature was altered, or is not for this table of contents."];
    return judgeChain(buildChain(data.signer, data.certificates, "signing packages"), faults, data);
  }

  #judgeRsa(element: XarElement, algorithm: string, hash: Buffer): Signer {
    const listed = children(child(child(element, "KeyInfo"), "X509Data"), "X509Certificate");
    if (listed.length === 0 || listed.length > MAX_CERTIFICATES)
      throw damaged(STRUCTURE, `lists ${listed.length} certificates.`);
    const pool = listed.map(({ text }) => new Certificate(Asn1.read(Buffer.from(text, "base64"), "certificate")));
    const signature = this.#bytesOf(element);
    const signs = (bytes: Buffer): boolean => {
      try {
        return loadCrypto().verify(algorithm, bytes, pool[0].publicKey, signature);
      } catch {
        return false;
      }
    };
    // Some old packages sign the checksum as if it were the data.
    const faults =
      signs(this.#xar.storedContents) || signs(hash)
        ? []
        : ["the RSA signature was altered, or is not for this table of contents."];
    return judgeChain(buildChain(pool[0], pool, "signing packages"), faults);
  }

  #checkFiles(): void {
    for (const [path, file] of filesIn(this.#contents, STRUCTURE)) {
      const here = this.#findings.inside(path.join("/"));
      for (const data of children(file, "data", "ea")) here.attempt(() => this.#checkData(data, here));
    }
  }

  #checkData(data: XarElement, here: Findings): void {
    const [start, size] = this.#extentOf(data, "length");
    const sum = child(data, "archived-checksum");
    const algorithm = sum?.attributes.style?.toLowerCase() ?? "none";
    if (!HASHES.includes(algorithm))
      return here.problem("unsignedData", `its checksum is ${quote(algorithm)}, so no signature covers it.`);
    const actual = cached(this.#hashes, `${algorithm} ${start} ${size}`, () => {
      if ((this.#hashedSize += size) > this.#file.source.size) throw damaged(STRUCTURE, "has files that overlap.");
      return this.#file.digest(algorithm, start, size);
    });
    if (actual !== sum!.text.trim().toLowerCase()) here.problem("resourceChanged", "the file changed after signing.");
  }

  #checkEnd(): void {
    const { source } = this.#file;
    const extra = source.size - this.#end;
    if (extra === 0) return;
    const { size, magic } = TICKET_TRAILER;
    const hasTicket =
      extra >= size && source.bytes(source.size - size, magic.length, "trailer").toString("latin1") === magic;
    this.#findings.note(
      hasTicket
        ? "the notarization ticket is not checked."
        : `nothing signs the ${extra} bytes after its files, at ${hex(this.#end)}.`,
    );
  }
}

export const checkPackage = (file: CodeFile, findings: Findings): CheckedSlice =>
  new PackageChecker(file, findings).check();
