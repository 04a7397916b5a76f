import { MachScopeError } from "../../support/errors.js";
import type { Image } from "./image.js";
import { loadedSegmentAt } from "./loaded.js";
import { ByteReader } from "../reader.js";
import { hex } from "../../support/text.js";

/** A segment of a core file can be larger than one view. */
const MAX_LENGTH = 2 ** 31;

/** A reader from an address to the end of its segment. It knows where it is, so that a field can ask about fixups. */
export class ImageReader extends ByteReader {
  readonly image: Image;
  readonly #start: bigint;

  constructor(image: Image, address: bigint) {
    const segment = loadedSegmentAt(image, address);
    const distance = segment ? Number(address - segment.vmAddress) : 0;
    if (!segment || distance >= segment.fileSize) {
      const reason = segment ? `the file does not hold that part of ${segment.name}` : "it is in no segment";
      throw new MachScopeError("ADDRESS_NOT_FOUND", `cannot read at ${hex(address)}: ${reason}.`, { value: address });
    }
    const bytes = image.read(address, Math.min(segment.fileSize - distance, MAX_LENGTH));
    super(bytes, image, `the data at ${hex(address)}`, segment.fileOffset + distance);
    this.image = image;
    this.#start = address;
  }

  /** Of the cursor. */
  get address(): bigint {
    return this.#start + BigInt(this.position);
  }
}
