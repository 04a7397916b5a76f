import { AUDIT } from "./audit.js";
import { DEBUGGER } from "./debugger.js";
import { FORMATS } from "./formats.js";
import { GO } from "./go.js";
import { MACH_O } from "./macho.js";

export const TARGETS = { ...MACH_O, ...FORMATS, ...GO, ...DEBUGGER, ...AUDIT };
