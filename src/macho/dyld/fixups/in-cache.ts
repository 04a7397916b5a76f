// A shared cache has only rebases. One that leads to another image's export stands for the bind that it once was.
import { cached } from "../../../support/cached.js";
import type { CacheImport, CacheLink } from "../../file/cache-link.js";
import type { FixupList } from "./fixup-list.js";

export function addCacheFixups(list: FixupList, cache: CacheLink): void {
  const { binary } = list;
  const base = Number(binary.baseAddress);
  const rebase = list.define({ kind: "rebase", type: "pointer" });
  const binds = new Map<CacheImport, number>();
  for (const { name, vmAddress, fileSize } of binary.segments) {
    if (name === "__LINKEDIT") continue;
    binary.warningLog.attempt(() => {
      for (const slot of cache.slotsIn(vmAddress, fileSize)) {
        const pointer = cache.slidAt(BigInt(slot));
        if (!pointer) continue;
        const bind = binary.warningLog.attempt(() => cache.importAt(pointer.target));
        const define = (): number =>
          list.define({ ...(bind as CacheImport), kind: "bind", type: "pointer", mode: "normal" });
        list.add(slot - base, bind ? cached(binds, bind, define) : rebase);
        list.encodings.add("slide info");
      }
    });
  }
}
