export { unpackKernelCache } from "./kernel/unwrap.js";
export type { LibraryChoice } from "./libraries.js";
export { listLibraries, openImage, type OpenImageOptions } from "./open.js";
export { type ArchiveMember, StaticLibrary } from "../macho/archive/static-library.js";
export { type Unpacked, type UnpackOptions, withUnpacked } from "./unpack.js";
export * from "../macho/edit/lipo/public.js";
export { signCode } from "./sign-code.js";
