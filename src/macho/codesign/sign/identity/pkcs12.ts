// Opens a PKCS#12 file (RFC 7292). Keychain Access encrypts one with RC2, which Node's OpenSSL no longer has.
import type * as Forge from "node-forge";
import { damaged, MachScopeError } from "../../../../support/errors.js";
import { lazyPackage } from "../../../../support/packages.js";
import { refused } from "../../../../support/refusal.js";
import { Asn1, contextTag, TAG } from "../../read/cms/asn1.js";
import { digestNamedBy, OID } from "../../read/cms/cms.js";
import { loadCrypto } from "../../read/digest.js";

interface Decipher {
  readonly output: Forge.util.ByteStringBuffer;
  update(bytes: Forge.util.ByteStringBuffer): void;
  finish(): boolean;
}

/** The package's types leave this part out. */
type Ciphers = { pbe: { getCipher(oid: string, parameters: Forge.asn1.Asn1, password: string): Decipher } };

const loadForge = lazyPackage<typeof Forge & Ciphers>("node-forge");

const STRUCTURE = "the PKCS#12 file";
const BAG = { key: "1.2.840.113549.1.12.10.1.1", shroudedKey: "1.2.840.113549.1.12.10.1.2" } as const;
const CERTIFICATE_BAG = "1.2.840.113549.1.12.10.1.3";
const PBES2 = "1.2.840.113549.1.5.13";
const MAC_KEY_ID = 3;
const MAX_ITERATIONS = 1_000_000;
const MAX_BAGS = 256;
const IMPLICIT_OCTETS = 0x80;

/** In DER: each key as PKCS#8. */
export interface KeyFile {
  readonly keys: readonly Buffer[];
  readonly certificates: readonly Buffer[];
}

export const wrongPassword = (password: string | undefined): MachScopeError =>
  new MachScopeError("EDIT_REFUSED", password ? "the password is wrong." : "it needs a password.", {
    structure: "password",
  });

const forgeBytes = (bytes: Buffer): Forge.util.ByteStringBuffer =>
  loadForge().util.createBuffer(bytes.toString("latin1"));

function decrypt(algorithm: Asn1, bytes: Buffer, password: string): Asn1 {
  const [id, parameters] = algorithm.items(TAG.sequence, 2, 2);
  // The newer scheme takes the password as UTF-8, and the older ones as UTF-16.
  const secret = id.oid() === PBES2 ? Buffer.from(password).toString("latin1") : password;
  let cipher: Decipher;
  try {
    cipher = loadForge().pbe.getCipher(id.oid(), loadForge().asn1.fromDer(forgeBytes(parameters.bytes)), secret);
  } catch {
    throw refused(`its cipher, ${id.oid()}, is not supported with these settings. Export it again with AES or 3DES.`);
  }
  try {
    cipher.update(forgeBytes(bytes));
    if (cipher.finish()) return Asn1.read(Buffer.from(cipher.output.getBytes(), "latin1"), STRUCTURE);
  } catch {
    // Without a MAC, a wrong password shows only as nonsense.
  }
  throw wrongPassword(password);
}

function checkMac(mac: Asn1, content: Buffer, password: string): void {
  const [digestInfo, salt, count] = mac.items(TAG.sequence, 2, 3);
  const [algorithm, expected] = digestInfo.items(TAG.sequence, 2, 2);
  const name = digestNamedBy(algorithm) as "sha1" | "sha256" | "sha384" | "sha512";
  const iterations = count?.integer() ?? 1n;
  if (iterations < 1n || iterations > MAX_ITERATIONS) throw damaged(STRUCTURE, `asks for ${iterations} iterations.`);
  const { md, pkcs12 } = loadForge();
  const fits = (secret: string | null): boolean => {
    const hash = md[name].create();
    const key = pkcs12.generateKey(
      secret,
      forgeBytes(salt.octets()),
      MAC_KEY_ID,
      Number(iterations),
      hash.digestLength,
      hash,
    );
    const hmac = loadCrypto().createHmac(name, Buffer.from(key.getBytes(), "latin1"));
    return hmac.update(content).digest().equals(expected.octets());
  };
  // Tools differ on whether an empty password has its final NUL.
  if (!fits(password) && !(password === "" && fits(null))) throw wrongPassword(password);
}

function bagsIn(contentInfo: Asn1, password: string): Asn1[] {
  const [type, wrapped] = contentInfo.items(TAG.sequence, 2, 2);
  const content = wrapped.only(contextTag(0));
  if (type.oid() === OID.data) return Asn1.read(content.octets(), STRUCTURE).items(TAG.sequence, 0, MAX_BAGS);
  const [, algorithm, stored] = content.items(TAG.sequence, 2)[1].items(TAG.sequence, 3, 3);
  const parts =
    stored.tag === IMPLICIT_OCTETS ? [stored.contents] : stored.items(contextTag(0)).map((part) => part.octets());
  return decrypt(algorithm, Buffer.concat(parts), password).items(TAG.sequence, 0, MAX_BAGS);
}

export function readPkcs12(root: Asn1, password = ""): KeyFile {
  const [, safe, mac] = root.items(TAG.sequence, 2, 3);
  const content = safe.items(TAG.sequence, 2, 2)[1].only(contextTag(0)).octets();
  if (mac) checkMac(mac, content, password);
  const [keys, certificates]: Buffer[][] = [[], []];
  for (const part of Asn1.read(content, STRUCTURE).items(TAG.sequence, 0, MAX_BAGS)) {
    for (const bag of bagsIn(part, password)) {
      const [type, wrapped] = bag.items(TAG.sequence, 2, 3);
      const value = wrapped.only(contextTag(0));
      if (type.oid() === BAG.key) keys.push(value.bytes);
      if (type.oid() === CERTIFICATE_BAG)
        certificates.push(value.items(TAG.sequence, 2, 2)[1].only(contextTag(0)).octets());
      if (type.oid() !== BAG.shroudedKey) continue;
      const [algorithm, stored] = value.items(TAG.sequence, 2, 2);
      keys.push(decrypt(algorithm, stored.octets(), password).bytes);
    }
  }
  return { keys, certificates };
}
