import type * as Crypto from "node:crypto";
import { lazyPackage } from "../../../support/packages.js";

export const loadCrypto: () => typeof Crypto = lazyPackage("node:crypto");

/** From the weakest to the strongest, as the kernel ranks them. */
export const HASH_TYPES = {
  sha1: { number: 1, algorithm: "sha1", size: 20 },
  "sha256-truncated": { number: 3, algorithm: "sha256", size: 20 },
  sha256: { number: 2, algorithm: "sha256", size: 32 },
  sha384: { number: 4, algorithm: "sha384", size: 48 },
} as const;

export type HashType = keyof typeof HASH_TYPES;

/** In hex. */
export function digest(algorithm: string, bytes: Uint8Array): string {
  const { createHash, hash } = loadCrypto();
  // The one-shot call, which came with Node 20.12, makes no object for each page.
  return typeof hash === "function" ? hash(algorithm, bytes) : createHash(algorithm).update(bytes).digest("hex");
}

/** As a CodeDirectory of this type stores it, in hex. */
export function slotHash(type: HashType, bytes: Uint8Array): string {
  const { algorithm, size } = HASH_TYPES[type];
  return digest(algorithm, bytes).slice(0, size * 2);
}
