import { fail } from "../limits.js";
import type { Node, Type } from "../tree.js";
import { printDeclaration, printExtension, printName } from "./declarations.js";
import { printFunctionType, printLoweredFunction } from "./functions.js";
import { printParameter, printRequirement, printSignature } from "./generics.js";
import { Printer } from "./printer.js";
import { printSpecialization } from "./specializations.js";
import { printSymbol } from "./symbols.js";
import { printType } from "./types.js";

export class TreePrinter extends Printer {
  protected textOf(node: Node): string {
    switch (node.kind) {
      case "identifier":
      case "leaf":
        return node.text;
      case "module":
        return this.isShort ? "" : node.text;
      case "nominal":
      case "entity":
        return printDeclaration(this, node);
      case "symbol":
        return printSymbol(this, node);
      case "operatorName":
      case "localName":
      case "privateName":
      case "relatedName":
        return printName(this, node);
      case "extension":
        return printExtension(this, node);
      case "function":
        return printFunctionType(this, node);
      case "loweredFunction":
        return printLoweredFunction(this, node);
      case "parameter":
        return printParameter(this, node);
      case "associatedName":
        return node.protocol && this.style !== "source" ? `${this.print(node.protocol)}.${node.text}` : node.text;
      case "requirement":
        return printRequirement(this, node);
      case "signature":
        return printSignature(this, node);
      case "conformance":
        if (this.isShort) return this.print(node.type);
        return `${this.print(node.type)} : ${this.print(node.protocol)}${node.module ? ` in ${node.module.text}` : ""}`;
      case "specialization":
        return printSpecialization(this, node);
      case "annotation":
      case "emptyList":
      case "firstElement":
      case "variadic":
        return fail();
      default:
        return printType(this, node satisfies Type);
    }
  }
}
