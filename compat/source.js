// Loads the command's tables from a checkout. They are found by name, since files move from one release to the next.
import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { scratchFolder } from "../test/support/scratch.js";

const NAMES = ["COMMANDS", "EXIT_CODES", "findCommand"];

export async function internalsOf(checkout) {
  const cli = join(checkout, "src", "cli");
  const files = readdirSync(cli, { recursive: true })
    .filter((name) => name.endsWith(".ts"))
    .map((name) => ({ path: join(cli, name), text: readFileSync(join(cli, name), "utf8") }));
  const exports = NAMES.map((name) => {
    const found = files.filter(({ text }) => new RegExp(`^export (const|function) ${name}\\b`, "m").test(text));
    if (found.length !== 1) throw new Error(`${found.length} files in ${cli} export ${name}, and one must.`);
    return `export { ${name} } from ${JSON.stringify(found[0].path)};`;
  });

  const folder = scratchFolder();
  const outfile = join(folder, "bin", "internals.mjs");
  // The bundle finds its packages and the built files as an installed command does.
  for (const name of ["node_modules", "dist"]) symlinkSync(join(checkout, name), join(folder, name), "junction");
  const stdin = { contents: exports.join("\n"), resolveDir: checkout };
  await build({ stdin, outfile, bundle: true, platform: "node", format: "esm", packages: "external" });
  return import(pathToFileURL(outfile).href);
}
