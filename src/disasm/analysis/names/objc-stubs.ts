// Since Xcode 14, a message is sent through a stub that loads its selector into x1. Stripping drops the stubs' names.
import type { Image } from "../../../binary/image/image.js";
import { amountIn, roleOf } from "../../engine/engine.js";
import { Role } from "../../engine/facts.js";
import type { Regions } from "../regions.js";

export const OBJC_STUB_PREFIX = "_objc_msgSend$";
const SELECTOR_REGISTER = 1;

/** The offset of each stub's selector reference, by the stub's offset. */
export function findObjCStubs(image: Image, regions: Regions): Map<number, number> {
  const stubs = new Map<number, number>();
  const region = regions.all.find(({ section }) => section.name === "__objc_stubs");
  if (!region || image.cpuFamily !== "arm64") return stubs;
  const code = regions.bytesOf(region);
  const baseInPage = Number(image.baseAddress % 4096n);
  const amountOf = (position: number, role: Role): number | undefined => {
    const word = code.readInt32LE(position);
    return (word & 31) === SELECTOR_REGISTER && roleOf(word) === role ? amountIn(word) : undefined;
  };
  for (let position = 0; position + 8 <= code.length; position += 4) {
    const page = amountOf(position, Role.Page);
    const inPage = page === undefined ? undefined : amountOf(position + 4, Role.Load);
    const stub = region.start + position;
    if (page !== undefined && inPage !== undefined)
      stubs.set(stub, stub - ((stub + baseInPage) % 4096) + page * 4096 + inPage);
  }
  return stubs;
}
