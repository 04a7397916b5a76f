import { audit } from "../../../inspect/audit/audit.js";
import type { AuditOptions } from "../../../inspect/audit/model.js";
import { type Distribution, DISTRIBUTIONS, SEVERITIES } from "../../../inspect/audit/rules.js";
import { ProgressLine } from "../../audit/progress.js";
import { AuditPrinter } from "../../audit/text.js";
import { archOption, CACHE_OPTION, COLOR_OPTION, type CommandSpec, JSON_OPTION, parseCount } from "../../command.js";
import { EXIT_CHECK_FAILED } from "../../exit-codes.js";
import { withPath } from "../../input.js";
import { printJson } from "../../json.js";
import { isTerminal, STDERR } from "../../terminal.js";

interface Options extends Pick<AuditOptions, "host" | "cache" | "uses" | "tree" | "sizes" | "failOn"> {
  readonly for?: Distribution;
  readonly arch?: string;
  readonly json?: boolean;
}

export const command: CommandSpec<Options> = {
  summary: "say whether code will load and ship, and how hardened it is",
  arguments: [["<path>", 'a Mach-O file, a bundle, an .ipa, zip or .pkg, any folder, or "-" for standard input']],
  options: [
    { flags: "--for <way>", description: "add the rules of a way of shipping", choices: DISTRIBUTIONS },
    { flags: "--tree", description: "print what each program or plug-in loads" },
    {
      flags: "--uses <pattern>",
      description: 'list the files that import such a symbol or use such a selector ("*" is any text; repeatable)',
      repeatable: true,
    },
    {
      flags: "--sizes <count>",
      description: "print sections and this many of the largest symbols and source files",
      parse: parseCount,
    },
    { flags: "--host <program>", description: "the program or app that loads these plug-ins or libraries" },
    {
      flags: "--fail-on <level>",
      description: "the least severity that gives exit code 8 (default: error)",
      choices: [...SEVERITIES, "never"],
    },
    CACHE_OPTION,
    archOption("audit only this slice (default: all)"),
    JSON_OPTION,
    COLOR_OPTION,
  ],
  examples: [
    "audit App.app --tree",
    "audit App.ipa --for app-store",
    "audit node_modules --fail-on warning",
    "audit App.app --uses UIWebView --uses 'mach_*_time'",
  ],
  async run([path], { for: distribution, arch, host, cache, uses, tree, sizes, failOn, json }, terminal) {
    const showsProgress = process.env.TERM !== "dumb" && (await isTerminal(STDERR));
    const progress = showsProgress ? new ProgressLine((text) => process.stderr.write(text)) : undefined;
    const architecture = arch === "all" ? undefined : arch;
    const options = {
      distribution,
      architecture,
      host,
      cache,
      uses,
      tree,
      sizes,
      failOn,
      onProgress: progress?.update,
    };
    const report = await withPath(path, () => audit(path, options)).finally(() => progress?.clear());
    // Set first, so that a reader that stops early cannot turn a failure into a success.
    if (!report.passed) terminal.exitCode = EXIT_CHECK_FAILED;
    if (json) printJson(terminal.out, report);
    else new AuditPrinter(report, terminal).print();
  },
};
