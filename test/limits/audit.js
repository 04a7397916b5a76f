// Folders whose libraries are found in too many steps.
import { join } from "node:path";
import { product } from "../../fuzz/product.js";
import { folderOf } from "../macho/codesign/folders.js";
import { library, program } from "../inspect/images.js";
import { probe } from "./probe.js";
import { times } from "./sizes.js";

const findingsOf = async (files) => (await product.audit(join(folderOf("root", files), "main"))).findings;

export const AUDIT = {
  "libraries in a chain": probe(/^unresolved-library .*\b128$/, async () => {
    const next = (index) => ({ libraries: [`@loader_path/${index}`] });
    const chain = times(140, (index) => [index + 1, library(index + 1, next(index + 2))]);
    const findings = await findingsOf({ main: program(next(1)), ...Object.fromEntries(chain) });
    return findings.map(({ rule, path }) => `${rule} ${path}`);
  }),
  "rpaths in a search": probe(/^256$/, async () => {
    const rpaths = times(300, (index) => `@loader_path/${index}`);
    const [{ tried }] = await findingsOf({ main: program({ libraries: ["@rpath/gone"], rpaths }) });
    return tried.length;
  }),
};
