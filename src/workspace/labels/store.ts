// Keeps a binary's labels in the user's data folder.
import type * as Crypto from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import type { Image } from "../../binary/image/image.js";
import type { Label } from "../../binary/image/labels.js";
import type { ByteSource } from "../../binary/source/source.js";
import { writeFileSafely } from "../../macho/edit/safe-write.js";
import { MachScopeError } from "../../support/errors.js";
import { lazyPackage } from "../../support/packages.js";
import { hex, quote } from "../../support/text.js";
import { faultIn, formatLabels, keyOf, MAX_LABELS_SIZE, parseLabels } from "./format.js";
import { labelsFolder } from "./home.js";
import { withLock } from "./lock.js";

export interface LabelledImage extends Image {
  readonly source: ByteSource;
  readonly uuid?: string | undefined;
}

const loadCrypto = lazyPackage<typeof Crypto>("node:crypto");
const HASH_PREFIX = "sha256-";
const HASHED_AT_ONCE = 1 << 24;

/** A linker that is told to make no UUID may still write one of zeros. */
const uuidOf = ({ uuid }: LabelledImage): string | undefined => (uuid && /[^0-]/.test(uuid) ? uuid : undefined);

function hashOf(source: ByteSource): string {
  const hash = loadCrypto().createHash("sha256");
  for (let at = 0; at < source.size; at += HASHED_AT_ONCE)
    hash.update(source.bytes(at, Math.min(HASHED_AT_ONCE, source.size - at), "file"));
  return HASH_PREFIX + hash.digest("hex");
}

/** A function's variables have names of their own. */
const scopedName = ({ address, variable, name }: Label): string =>
  `${variable === undefined ? "" : hex(address)} ${name}`;

function merge(labels: Map<string, Label>, changes: readonly Label[]): void {
  for (const change of changes) {
    const { address, variable } = change;
    const old = labels.get(keyOf(change));
    const [name, comment] = [change.name ?? old?.name, change.comment ?? old?.comment].map((text) => text || undefined);
    const label = { address, variable, name, comment };
    const fault = faultIn(label);
    if (fault) throw new MachScopeError("INVALID_ARGUMENT", `${fault}.`);
    if (name === undefined && comment === undefined) labels.delete(keyOf(change));
    else labels.set(keyOf(change), label);
  }
  const given = new Map(changes.filter(({ name }) => name).map((change) => [scopedName(change), keyOf(change)]));
  for (const [key, label] of labels) {
    if (label.name === undefined || (given.get(scopedName(label)) ?? key) === key) continue;
    const place = label.variable ?? hex(label.address);
    throw new MachScopeError("EDIT_REFUSED", `the name ${quote(label.name)} is already the label of ${place}.`);
  }
}

/** Any number of processes may read and write one store. A change has reached the disk when its call returns. */
export class LabelStore {
  readonly #image: LabelledImage;
  readonly #folder: string;
  #id: string | undefined;

  /** By default, `home` is MACHSCOPE_HOME, or else machscope's folder among the user's data. */
  constructor(image: LabelledImage, options: { readonly home?: string } = {}) {
    this.#image = image;
    this.#folder = labelsFolder(options.home);
  }

  /** The image's UUID, or where it has none, a hash of its bytes. */
  get id(): string {
    return (this.#id ??= uuidOf(this.#image) ?? hashOf(this.#image.source));
  }

  get path(): string {
    return join(this.#folder, `${this.id}.json`);
  }

  /** It changes whenever the labels do. */
  get revision(): string {
    const status = this.#mayExist() ? statSync(this.path, { throwIfNoEntry: false }) : undefined;
    return status ? `${status.ino} ${status.mtimeMs} ${status.size}` : "";
  }

  /** In order of address. Throws DAMAGED_FILE, or UNSUPPORTED_FORMAT for the file of a newer version. */
  read(): readonly Label[] {
    try {
      return this.#mayExist() ? parseLabels(readFileSync(this.path), this.path).labels : [];
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (error instanceof MachScopeError) throw error;
      if (code === "ENOENT" || code === "ENOTDIR") return [];
      throw new MachScopeError("FILE_UNREADABLE", `the labels in ${this.#folder} cannot be read (${code}).`);
    }
  }

  /** A name or comment that is left out stays as it was, and an empty one is removed. All changes are made, or none. */
  write(changes: readonly Label[]): void {
    try {
      mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
      withLock(`${this.path}.lock`, () => {
        const labels = new Map(this.read().map((label) => [keyOf(label), label]));
        merge(labels, changes);
        const bytes = Buffer.from(this.#format([...labels.values()]));
        if (bytes.length > MAX_LABELS_SIZE)
          throw new MachScopeError(
            "LIMIT_EXCEEDED",
            `one binary's labels may take at most ${MAX_LABELS_SIZE >> 20} MiB.`,
          );
        writeFileSafely(this.path, bytes, 0o600);
      });
    } catch (error) {
      if (error instanceof MachScopeError) throw error;
      const message = `labels cannot be written in ${this.#folder} (${(error as NodeJS.ErrnoException).code}).`;
      throw new MachScopeError("WRITE_FAILED", `${message} MACHSCOPE_HOME chooses another place.`);
    }
  }

  /** The text of a file that `import` takes. */
  export(): string {
    return this.#format(this.read());
  }

  /** Adds a file's labels, which win where both have one. Those of another binary are refused. `name` is for messages. */
  import(bytes: Uint8Array, name: string): readonly Label[] {
    const { id, file, labels } = parseLabels(bytes, name);
    if (id !== this.id) {
      const theirs = `${file === undefined ? "" : `${quote(file)}, `}${quote(id)}`;
      const message = `the labels in ${name} are for another build or slice (${theirs}), so their addresses would be wrong.`;
      throw new MachScopeError("EDIT_REFUSED", message);
    }
    this.write(labels);
    return labels;
  }

  #format(labels: readonly Label[]): string {
    const { path } = this.#image;
    return formatLabels({ id: this.id, file: path && basename(path), labels });
  }

  /** Hashing a large file takes time, so that waits until some file has labels by its hash. */
  #mayExist(): boolean {
    if (this.#id !== undefined || uuidOf(this.#image)) return true;
    return existsSync(this.#folder) && readdirSync(this.#folder).some((name) => name.startsWith(HASH_PREFIX));
  }
}
