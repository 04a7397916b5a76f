import { hex } from "../support/text.js";
import type { Halt } from "./runner.js";

/** Why the program could not go on, as a clause. */
export function haltText(halt: Halt | { readonly reason: "interrupt" }): string {
  switch (halt.reason) {
    case "import":
      return `import ${halt.name} is not served`;
    case "systemCall":
      return `${halt.name} is not served`;
    case "exception":
      return halt.faultAddress === undefined
        ? halt.description
        : `${halt.description} at address ${hex(halt.faultAddress)}`;
    case "limit":
      return `it reached the limit of ${halt.instructionLimit} instructions`;
    case "exit":
      return "it ended the program";
    default:
      return "a trap instruction of the program's own";
  }
}
