// The cpio archive inside a package's payload, in the "odc" form: each header is 76 characters of octal text.
import type { ByteSource } from "../../binary/source/source.js";
import { damaged, MachScopeError } from "../../support/errors.js";
import { MAX_PATH_LENGTH } from "../zip/zip.js";

export interface CpioEntry {
  readonly name: Buffer;
  /** With the bits of the file's type. */
  readonly mode: number;
  readonly contents: ByteSource;
}

const HEADER = /^070707[0-7]{12}([0-7]{6})[0-7]{35}([0-7]{6})([0-7]{11})$/;
const HEADER_SIZE = 76;
const LAST_NAME = "TRAILER!!!";

export function* readCpio(source: ByteSource, structure: string): Generator<CpioEntry> {
  if (source.head(6).toString("latin1") !== "070707") {
    const message = `${structure} is not a cpio archive of the usual kind. Unpack the package as "pkgutil --expand-full" does.`;
    throw new MachScopeError("UNSUPPORTED_FORMAT", message, { structure });
  }
  for (let at = 0; ;) {
    const fields = HEADER.exec(source.bytes(at, HEADER_SIZE, structure).toString("latin1"));
    if (!fields) throw damaged(structure, "has a header that cannot be read.", at);
    const [mode, nameSize, size] = fields.slice(1).map((digits) => parseInt(digits, 8));
    if (nameSize === 0 || nameSize > MAX_PATH_LENGTH) throw damaged(structure, `has a name of ${nameSize} bytes.`, at);
    const name = source.bytes(at + HEADER_SIZE, nameSize - 1, structure);
    if (name.toString("latin1") === LAST_NAME) return;
    at += HEADER_SIZE + nameSize;
    yield { name, mode, contents: source.slice(at, size, structure) };
    at += size;
  }
}
