import { existsSync } from "node:fs";
import { type CommandSpec, imageOption, NO_DEMANGLE_OPTION, parseAddress, usageError } from "../../command.js";
import { INPUT_OPTIONS } from "../../input.js";
import type { SymbolicateOptions } from "../../symbolicate/options.js";

const ONLY_WITH_IMAGE = ["loadAddress", "arch", "member", "entry", "library"];

const isReport = (operand: string): boolean => !/^(0x)?[\da-f]+$/i.test(operand) && existsSync(operand);

export const command: CommandSpec<SymbolicateOptions> = {
  summary: "turn addresses or a crash report into functions and lines",
  arguments: [
    [
      "[input...]",
      'a crash, hang, sample or leaks report, or "-"; with --image, also hex addresses (default: those on standard input)',
    ],
  ],
  options: [
    imageOption("the binary, bundle or dSYM that the addresses or pasted frames are in"),
    {
      flags: "--load-address <addr>",
      description: "where the image was loaded; the same as @addr",
      parse: parseAddress,
    },
    {
      flags: "-s, --search <path...>",
      description: "folders, .xcarchives and zips that hold the report's dSYMs or binaries",
      conflicts: ["image", ...ONLY_WITH_IMAGE],
    },
    NO_DEMANGLE_OPTION,
    ...INPUT_OPTIONS.map((option) => ({
      ...option,
      description: option.description.replace(/, or "all"| \(default: each\)/, ""),
    })),
  ],
  examples: [
    "symbolicate --image App.dSYM --load-address 0x104400000 0x104401f40",
    "symbolicate --image App --json < addresses.txt",
    "symbolicate App.ips --search App.xcarchive dSYMs.zip",
    "symbolicate pasted-frames.txt --image App.dSYM",
  ],
  async run(operands, options, terminal) {
    if (options.image !== undefined) {
      const { path, loadAddress = options.loadAddress } = options.image;
      if (loadAddress !== (options.loadAddress ?? loadAddress)) throw usageError("give the load address once.");
      if (operands.length === 1 && isReport(operands[0])) {
        const { symbolicateReport } = await import("../../symbolicate/report.js");
        return symbolicateReport(operands[0], { ...options, loadAddress }, terminal);
      }
      const { symbolicateAddresses } = await import("../../symbolicate/addresses.js");
      return symbolicateAddresses(path, operands, { ...options, loadAddress }, terminal);
    }
    const hasImageOption = ONLY_WITH_IMAGE.some((name) => name in options);
    if (hasImageOption || operands.some((operand) => /^0x[\da-f]+$/i.test(operand))) {
      throw usageError("addresses need --image, to say which binary or dSYM they are in.");
    }
    if (operands.length !== 1) {
      throw usageError(
        `name one crash report${options.search ? ", before --search" : ", or give --image and addresses"}.`,
      );
    }
    return (await import("../../symbolicate/report.js")).symbolicateReport(operands[0], options, terminal);
  },
};
