// Go programs that pass a limit.
import { product } from "../../fuzz/product.js";
import { FUNCTIONS, goProgram, TEXT } from "../go/raw-go.js";
import { command, probe } from "./probe.js";
import { times } from "./sizes.js";

const tableOf = (options) => product.goTable(product.MachOBinary.from(goProgram(options)));

export const GO = {
  "Go name": probe(
    /^16384$/,
    () => tableOf({ functions: [{ ...FUNCTIONS[1], name: "a".repeat(20_000) }] }).name(0).length,
  ),
  "Go call that is inlined in itself": probe(/^4 [^]*more than 1000 deep/, () =>
    command(`lookup FILE 0x${(TEXT + 28n).toString(16)}`, goProgram({ callOffset: 28 })),
  ),
  "Go text sections": probe(/^main\.main$/, () =>
    tableOf({ textSections: times(129, () => [0n, TEXT]) })
      .framesAt(TEXT + 28n)
      .map(({ name }) => name)
      .join(),
  ),
  "Go build information": probe(/^4 [^]*larger than 4 MiB/, () => {
    const bytes = goProgram();
    bytes.set([0x81, 0x80, 0x80, 0x02], bytes.indexOf("Go buildinf:") + 30);
    return command("parse FILE --go", bytes);
  }),
};
