import type { ImageList, TargetMemory } from "../../../process/target.js";
import { type DarwinProcess, DyldImages, type LoadedImage } from "../darwin/images.js";
import { linuxImages } from "../linux-images.js";
import { escapeBinary, hexNumber, keyValues, unescapeBinary } from "./protocol/packets.js";
import { parseJson } from "./protocol/stop-reply.js";
import type { Stub } from "./protocol/stub.js";

const MAX_REGION_QUERIES = 8192;

async function listWithDebugserver(stub: Stub): Promise<LoadedImage[] | undefined> {
  const query = JSON.stringify({ fetch_all_solibs: true, report_load_commands: false });
  const reply = await stub.ask(`jGetLoadedDynamicLibrariesInfos:${escapeBinary(query)}`);
  // The addresses are bare numbers, and a kernel's would lose their low bits as doubles.
  const text = unescapeBinary(reply ?? "")
    .toString()
    .replace(/([{,]\s*"load_address"\s*:\s*)(\d+)/g, '$1"$2"');
  const images = (parseJson(text) as { images?: unknown } | null | undefined)?.images;
  if (!Array.isArray(images)) return undefined;
  return (images as (Record<string, unknown> | null)[]).flatMap((image) => {
    const { load_address: address, pathname } = image ?? {};
    if (typeof address !== "string" || !/^\d{1,20}$/.test(address)) return [];
    return { path: typeof pathname === "string" ? pathname : undefined, loadAddress: BigInt(address) };
  });
}

/** debugserver describes the gaps between regions too. */
async function* codeRegions(stub: Stub): AsyncGenerator<bigint> {
  for (let address = 0n, count = 0; address < 1n << 64n && count < MAX_REGION_QUERIES; count++) {
    const region = new Map(keyValues((await stub.ask(`qMemoryRegionInfo:${address.toString(16)}`)) ?? ""));
    const [start, size] = [hexNumber(region.get("start")), hexNumber(region.get("size"))];
    if (start === undefined || !size || start + size <= address) return;
    if (region.get("permissions")?.includes("x")) yield start;
    address = start + size;
  }
}

export interface ImageSource {
  read(): Promise<ImageList>;
  /** Call after an exec. */
  forget?(): void;
}

export function darwinImageSource(
  stub: Stub,
  process: Omit<DarwinProcess, "infosAddress" | "codeRegions">,
): ImageSource {
  return new DyldImages({
    ...process,
    infosAddress: async () => hexNumber(await stub.ask("qShlibInfoAddr")),
    codeRegions: () => codeRegions(stub),
    listImages: () => listWithDebugserver(stub),
  });
}

/** A stub with no auxiliary vector, as under qemu-system, has no images to tell of. */
export function linuxImageSource(stub: Stub, memory: TargetMemory): ImageSource {
  return {
    async read() {
      const auxv = await stub.readObject("auxv");
      const path = auxv && (await stub.readObject("exec-file", stub.processId?.toString(16)));
      return auxv ? linuxImages(memory, auxv, path?.toString() || undefined) : { images: [] };
    },
  };
}
