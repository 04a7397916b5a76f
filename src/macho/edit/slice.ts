import { type Address, toAddress } from "../../support/address.js";
import { MachScopeError, WarningLog } from "../../support/errors.js";
import { ByteSource } from "../../binary/source/source.js";
import { hex } from "../../support/text.js";
import { alignUp } from "../../binary/writer.js";
import { architectureName } from "../file/architecture.js";
import { MachOBinary } from "../binary.js";
import { type LoadCommandType, readLoadCommands } from "../file/commands/load-commands.js";
import { headerSize, type MachHeader, MachHeaderStruct } from "../file/header.js";
import {
  type EditableCommand,
  type EditableCommandOf,
  encodeCommand,
  type StoredCommand,
  storedCommand,
} from "./commands.js";
import { commandsEnd, commandsLimit, contentEnd } from "./extents.js";
import { invalid, refused } from "../../support/refusal.js";
import {
  type OldSignature,
  planSignature,
  readOldSignature,
  type SignatureOptions,
  type SignatureState,
} from "../codesign/sign/signature-plan.js";
import {
  reservedSize,
  SIGNATURE_ALIGNMENT,
  type SignaturePlan,
  writeSignature,
} from "../codesign/sign/signature-writer.js";

type DefaultIdentifier = (options: SignatureOptions) => string | undefined;

const NEVER_SIGNED: readonly unknown[] = ["MH_OBJECT", "MH_CORE", "MH_DSYM"];

/** One architecture, to be changed. Nothing that its commands point to ever moves: only its end can change. */
export class EditableSlice {
  readonly header: { -readonly [Name in "cpuType" | "cpuSubtype" | "fileType" | "flags"]: MachHeader[Name] };
  /** Change their fields, or the list, at will. Sizes and counts are worked out when they are written. */
  commands: EditableCommand[] = [];
  readonly #original: MachOBinary;
  readonly #defaultIdentifier: DefaultIdentifier;
  readonly #stored = new Map<EditableCommand, StoredCommand>();
  /** What the header counts as commands, after the last of them. */
  readonly #slack: Buffer;
  readonly #patches: (readonly [offset: number, bytes: Buffer])[] = [];
  #limit: number;
  /** How many of the original's bytes are kept, and how many are written. */
  #kept: number;
  #size: number;
  #plan: SignaturePlan | undefined;

  /** @internal */
  constructor(bytes: Uint8Array, defaultIdentifier: DefaultIdentifier) {
    const binary = (this.#original = MachOBinary.from(bytes));
    const [damage] = binary.warnings;
    if (damage) throw new MachScopeError(damage.code, `${damage.message} A damaged file is not edited.`, damage);
    const { cpuType, cpuSubtype, fileType, flags } = binary.header;
    this.header = { cpuType, cpuSubtype, fileType, flags };
    this.#defaultIdentifier = defaultIdentifier;
    // Commands hold views of their bytes, and changing one must not reach the caller's.
    const head = binary.source.head(commandsEnd(binary));
    const copy = ByteSource.from(Buffer.from(head));
    let end = headerSize(binary);
    for (const { cmd, offset, size, ...fields } of readLoadCommands(copy, 0, binary.header, new WarningLog())) {
      const command = (fields.type === "LC_UNKNOWN" ? { cmd, ...fields } : fields) as EditableCommand;
      end = offset + size;
      this.commands.push(command);
      this.#stored.set(command, storedCommand(command, head.subarray(offset, end), binary));
    }
    this.#slack = head.subarray(end);
    this.#limit = commandsLimit(binary);
    this.#kept = this.#size = bytes.length;
  }

  get arch(): string {
    return architectureName(this.header.cpuType, this.header.cpuSubtype);
  }
  /** How many more bytes of load commands fit. Negative when some are missing. */
  get freeSpace(): number {
    return this.#limit - this.#encodeHead().length;
  }
  /** The kind of signature that it had when it was read. */
  get originalSignature(): SignatureState {
    return this.oldSignature.state;
  }
  /** @internal */
  get oldSignature(): OldSignature {
    return this.#original.table(readOldSignature);
  }

  /** @internal For the universal header, which need not repeat the capability bits of a CPU that stays the same. */
  get changedCpu(): Pick<MachHeader, "cpuType" | "cpuSubtype"> | undefined {
    const { cpuType, cpuSubtype } = this.header;
    const old = this.#original.header;
    return cpuType === old.cpuType && cpuSubtype === old.cpuSubtype ? undefined : { cpuType, cpuSubtype };
  }

  commandsOf<Type extends LoadCommandType>(...types: Type[]): EditableCommandOf<Type>[] {
    const found: unknown[] = this.commands.filter(({ type }) => (types as string[]).includes(type));
    return found as EditableCommandOf<Type>[];
  }

  /** Adds it last, where a library does not change the ordinals of the others. */
  addCommand(command: EditableCommand): void {
    encodeCommand(command, this.#original); // a bad field is reported here, not at writing
    this.commands.push(command);
  }

  removeCommand(command: EditableCommand): void {
    if (!this.commands.includes(command)) throw invalid(`this ${command.type} is not one of the slice's commands.`);
    this.commands = this.commands.filter((other) => other !== command);
  }

  /** Overwrites the bytes at an address, and gives those that the file had there. */
  patch(address: Address, bytes: Uint8Array): Uint8Array {
    address = toAddress(address);
    const binary = this.#original;
    if (bytes.length === 0) throw invalid("a patch needs at least one byte.");
    const old = Buffer.from(binary.read(address, bytes.length));
    const offset = binary.offsetOfAddress(address)!;
    const refuseIn = (start: number, size: number, what: string): void => {
      if (offset < start + size && offset + bytes.length > start) throw refused(`${hex(address)} lies in ${what}.`);
    };
    refuseIn(0, commandsEnd(binary), "the header or the load commands, which are changed through their fields");
    for (const { dataOffset, dataSize } of binary.commands("LC_CODE_SIGNATURE")) {
      refuseIn(dataOffset, dataSize, "the code signature");
    }
    for (const { cryptID, cryptOffset, cryptSize } of binary.commands("LC_ENCRYPTION_INFO", "LC_ENCRYPTION_INFO_64")) {
      if (cryptID !== 0) refuseIn(cryptOffset, cryptSize, "encrypted code");
    }
    this.#patches.push([offset, Buffer.from(bytes)]);
    this.#limit = Math.min(this.#limit, offset);
    return old;
  }

  removeSignature(): void {
    const [signature] = this.commandsOf("LC_CODE_SIGNATURE");
    if (!signature) return;
    const end = this.#endOfCode();
    // strip and codesign_allocate want the last table to end the file, with no padding after it.
    const content = contentEnd(this.#original);
    const gap = this.#original.source.head(end).subarray(content);
    this.#resize(gap.length < SIGNATURE_ALIGNMENT && !gap.some(Boolean) ? content : end);
    this.#kept = this.#size;
    this.#plan = undefined;
    this.removeCommand(signature);
  }

  /** Signs ad hoc, in place of any signature. The pages are hashed by `toBytes`. Gives the identifier. */
  sign(options: SignatureOptions = {}): string {
    this.#refuseUnsignable();
    const binary = MachOBinary.from(this.#assemble());
    const plan = planSignature(binary, this.oldSignature, options, this.#defaultIdentifier(options));
    this.reserveSignature((codeLimit, present) => reservedSize(plan, codeLimit, present));
    this.#plan = plan;
    return plan.identifier;
  }

  /** @internal Makes room for a signature, and says where it is. */
  reserveSignature(sizeFor: (codeLimit: number, present: number) => number): { dataOffset: number; dataSize: number } {
    this.#refuseUnsignable();
    const end = this.#endOfCode();
    const [present] = this.commandsOf("LC_CODE_SIGNATURE");
    const dataOffset = alignUp(end, SIGNATURE_ALIGNMENT);
    const dataSize = sizeFor(dataOffset, present?.dataSize ?? 0);
    if (dataOffset + dataSize >= 2 ** 32) throw refused("would pass 4 GiB, beyond which no signature can lie.");
    this.#resize(dataOffset + dataSize);
    if (present) Object.assign(present, { dataOffset, dataSize });
    else this.addCommand({ type: "LC_CODE_SIGNATURE", dataOffset, dataSize });
    this.#kept = end;
    return { dataOffset, dataSize };
  }

  /** @internal The slice as it was read. */
  get original(): MachOBinary {
    return this.#original;
  }

  /** @internal For writing a large slice piece by piece: it is `head`, then the original's bytes up to `kept`, then zeros. */
  get outline(): { head: Buffer; kept: number } {
    this.#refuseOverflow();
    const head = this.#encodeHead();
    return { head: Buffer.concat([head], Math.max(head.length, commandsEnd(this.#original))), kept: this.#kept };
  }

  /** Throws EDIT_REFUSED if the commands do not fit. A signature is renewed only if `sign` was called. */
  toBytes(): Uint8Array {
    this.#refuseOverflow();
    const bytes = this.#assemble();
    const [signature] = this.commandsOf("LC_CODE_SIGNATURE");
    if (this.#plan && signature)
      bytes.set(writeSignature(this.#plan, signature.dataOffset, bytes), signature.dataOffset);
    return bytes;
  }

  #refuseUnsignable(): void {
    const { fileType } = this.header;
    if (NEVER_SIGNED.includes(fileType)) throw refused(`is of type ${fileType}, which cannot hold a signature.`);
    if (this.commandsOf("LC_ENCRYPTION_INFO", "LC_ENCRYPTION_INFO_64").some(({ cryptID }) => cryptID !== 0)) {
      throw refused("is encrypted, and would not run under another signature. Use a build that is not encrypted.");
    }
    this.#endOfCode();
  }

  #refuseOverflow(): void {
    const missing = -this.freeSpace;
    if (missing <= 0) return;
    const problem = `the header has no room for the load commands: ${missing} bytes are missing.`;
    const advice = "Use shorter paths, delete an rpath, or link with -headerpad_max_install_names.";
    throw new MachScopeError("EDIT_REFUSED", `${problem} ${advice}`, { structure: "load commands", value: missing });
  }

  #encodeHead(): Buffer {
    const { header } = this.#original;
    const commands = this.commands.map((command) => encodeCommand(command, header, this.#stored.get(command)));
    const list = Buffer.concat([...commands, this.#slack]);
    const fields = { ...header, ...this.header, commandCount: commands.length, commandsSize: list.length };
    return Buffer.concat([MachHeaderStruct.write(fields, header), list]);
  }

  #assemble(): Buffer {
    const head = this.#encodeHead();
    const bytes = Buffer.alloc(Math.max(this.#size, head.length));
    const start = commandsEnd(this.#original);
    bytes.set(this.#original.source.head(this.#kept).subarray(start), start);
    for (const [offset, patch] of this.#patches) patch.copy(bytes, offset);
    bytes.set(head);
    return bytes;
  }

  #linkedit(): EditableCommandOf<"LC_SEGMENT" | "LC_SEGMENT_64"> {
    const segment = this.commandsOf("LC_SEGMENT", "LC_SEGMENT_64").find(({ name }) => name === "__LINKEDIT");
    if (!segment) throw refused("has no __LINKEDIT segment, which is where a signature goes.");
    return segment;
  }

  /** Where a signature starts or would start. Refuses unless all from there on can be replaced with nothing lost. */
  #endOfCode(): number {
    const { fileOffset, fileSize } = this.#linkedit();
    const signatures = this.commandsOf("LC_CODE_SIGNATURE");
    if (signatures.length > 1) throw refused("has more than one LC_CODE_SIGNATURE.");
    const { dataOffset = fileOffset + fileSize, dataSize = 0 } = signatures.at(0) ?? {};
    const last = signatures.length > 0 ? "the signature" : "__LINKEDIT";
    if (contentEnd(this.#original) > dataOffset) throw refused(`has segments or tables past the end of its code.`);
    const extra = this.#size - dataOffset - dataSize;
    if (extra < 0) throw refused(`${last} ends ${-extra} bytes past the end of the file. Is the download complete?`);
    // Some tools round __LINKEDIT up with zeros, and nothing is lost with those.
    const isPadding = this.#size <= fileOffset + fileSize && !this.#tail(dataOffset + dataSize).some(Boolean);
    if (extra > 0 && !isPadding)
      throw refused(`has ${extra} bytes after ${last}, which must end the file. Move them out first.`);
    return Math.min(dataOffset, this.#kept);
  }

  #tail(offset: number): Buffer {
    return this.#original.source.head(this.#kept).subarray(offset);
  }

  #resize(size: number): void {
    const linkedit = this.#linkedit();
    const fileSize = size - linkedit.fileOffset;
    if (fileSize > linkedit.vmSize) {
      const vmSize = alignUp(fileSize, this.#original.cpuFamily === "i386" ? 0x1000 : 0x4000);
      const next = this.commandsOf("LC_SEGMENT", "LC_SEGMENT_64").find(
        (other) =>
          other.vmSize > 0 && other.vmAddress > linkedit.vmAddress && other.vmAddress - linkedit.vmAddress < vmSize,
      );
      if (next) throw refused(`__LINKEDIT cannot grow to hold a signature: ${next.name} follows it in memory.`);
      linkedit.vmSize = vmSize;
    }
    linkedit.fileSize = fileSize;
    this.#size = size;
  }
}
