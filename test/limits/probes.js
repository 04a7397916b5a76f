import { AUDIT } from "./audit.js";
import { CACHES } from "./caches.js";
import { DEBUGGER } from "./debugger.js";
import { FORMATS } from "./formats.js";
import { GO } from "./go.js";
import { MACH_O } from "./macho.js";
import { PE } from "./pe.js";

export const TARGETS = { ...MACH_O, ...FORMATS, ...CACHES, ...PE, ...GO, ...DEBUGGER, ...AUDIT };
