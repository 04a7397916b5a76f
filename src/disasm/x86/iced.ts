// Loads iced-x86, and sets its formatters to write as LLVM's tools do.
import type * as Iced from "iced-x86";
import { cached } from "../../support/cached.js";
import { lazyPackage } from "../../support/packages.js";
import { wasm } from "../../support/wasm.js";

export type X86Syntax = "att" | "intel";

export const loadIced: () => typeof Iced = lazyPackage<typeof Iced>("iced-x86", wasm);
const formatters = new Map<X86Syntax, Iced.Formatter>();

export function formatterFor(syntax: X86Syntax): Iced.Formatter {
  const iced = loadIced();
  return cached(formatters, syntax, () =>
    Object.assign(new iced.Formatter(syntax === "att" ? iced.FormatterSyntax.Gas : iced.FormatterSyntax.Intel), {
      hexPrefix: "0x",
      hexSuffix: "",
      uppercaseHex: false,
      smallHexNumbersInDecimal: false,
      branchLeadingZeros: false,
      showBranchSize: false,
      ripRelativeAddresses: true,
      signedImmediateOperands: true,
      spaceAfterOperandSeparator: true,
      gasShowMnemonicSizeSuffix: true,
      memorySizeOptions: iced.MemorySizeOptions.Always,
    }),
  );
}
