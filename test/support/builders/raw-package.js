// Installer packages and disk images, laid out from xar.h, cpio(5) and Apple's diskimagerep.cpp.
import { sign } from "node:crypto";
import { deflateSync } from "node:zlib";
import { detachedSignature, hash } from "../../macho/codesign/pki.js";
import { big, signatureBlobs, superBlob } from "../../macho/codesign/signing.js";

const CMS_ROOM = 4096;

/** Each value is a file's contents or `{ link }`. */
export function rawCpio(files) {
  const entry = (name, mode, contents) => {
    const octal = (value, digits) => value.toString(8).padStart(digits, "0");
    const data = Buffer.from(contents);
    const sizes = octal(Buffer.byteLength(name) + 1, 6) + octal(data.length, 11);
    return [Buffer.from(`070707${"0".repeat(12)}${octal(mode, 6)}${"0".repeat(35)}${sizes}${name}\0`), data];
  };
  const entries = Object.entries(files).map(([name, file]) =>
    typeof file.link === "string" ? entry(`./${name}`, 0o120755, file.link) : entry(`./${name}`, 0o100755, file),
  );
  return Buffer.concat([entry(".", 0o40755, ""), ...entries, entry("TRAILER!!!", 0, "")].flat());
}

/** Each block is its size and its bytes as they are stored. */
export const rawPbzx = (blocks) =>
  big(
    Buffer.from("pbzx"),
    1n << 24n,
    ...blocks.flatMap(([size, bytes]) => [BigInt(size), BigInt(bytes.length), bytes]),
  );

/** `tree` has a Buffer for a file and an object for a folder. An RSA `signer` makes both signatures, unless `kinds` says otherwise. */
export function rawPackage(tree, { signer, kinds = ["RSA", "CMS"], fileHash = "sha1" } = {}) {
  const has = (kind) =>
    signer && kinds.includes(kind) && (kind === "CMS" || signer.privateKey.asymmetricKeyType === "rsa");
  let end = 20;
  const place = (size, field = "size") => `<offset>${(end += size) - size}</offset><${field}>${size}</${field}>`;
  const certificates = signer?.chain.map((bytes) => `<X509Certificate>${bytes.toString("base64")}</X509Certificate>`);
  const keyInfo = `<KeyInfo><X509Data>${certificates?.join("")}</X509Data></KeyInfo>`;
  const signatures = [
    has("RSA") ? `<signature style="RSA">${place(256)}${keyInfo}</signature>` : "",
    has("CMS") ? `<x-signature style="CMS">${place(CMS_ROOM)}${keyInfo}</x-signature>` : "",
  ];
  const heap = [];
  const describe = ([name, file]) => {
    if (!Buffer.isBuffer(file))
      return `<file><name>${name}</name>${Object.entries(file).map(describe).join("")}</file>`;
    heap.push(file);
    const sum = `<archived-checksum style="${fileHash}">${hash(fileHash, file).toString("hex")}</archived-checksum>`;
    return `<file><name>${name}</name><data>${place(file.length, "length")}${sum}</data></file>`;
  };
  const checksum = '<checksum style="sha1"><offset>0</offset><size>20</size></checksum>';
  const xml = Buffer.from(
    `<xar><toc>${checksum}${signatures.join("")}${Object.entries(tree).map(describe).join("")}</toc></xar>`,
  );
  const contents = deflateSync(xml, { level: 0 });
  return Buffer.concat([
    big(
      Buffer.from("xar!"),
      0x1c_0001,
      BigInt(contents.length),
      BigInt(xml.length),
      1,
      contents,
      hash("sha1", contents),
    ),
    ...(has("RSA") ? [sign("sha1", contents, signer.privateKey)] : []),
    ...(has("CMS") ? [Buffer.concat([detachedSignature(signer, hash("sha1", contents))], CMS_ROOM)] : []),
    ...heap,
  ]);
}

/** `signing` holds the options of `signatureBlobs`, or is null. */
export function diskImage(signing = {}) {
  const image = Buffer.alloc(3000, "sectors");
  const trailer = Buffer.concat([big(Buffer.from("koly"), 4, 512)], 512);
  if (!signing) return Buffer.concat([image, trailer]);
  trailer.writeBigUInt64BE(BigInt(image.length), 296);
  const signature = superBlob(
    0xfade0cc0,
    Object.entries(signatureBlobs(image, { ...signing, pageLog2: 0, bound: { 6: trailer } })),
  );
  trailer.writeBigUInt64BE(BigInt(signature.length), 304);
  return Buffer.concat([image, signature, trailer]);
}
