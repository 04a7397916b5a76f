import { readFileSync } from "node:fs";
import { type Label, showLabels } from "../../../binary/image/labels.js";
import { disassemblerMaker } from "../../../disassemblers/open.js";
import { STANDARD_INPUT } from "../../../input/sniff.js";
import { MachScopeError } from "../../../support/errors.js";
import { escapeText, hex } from "../../../support/text.js";
import { keyOf } from "../../../workspace/labels/format.js";
import { addressOf, checkUnused, variableIn } from "../../../workspace/labels/place.js";
import { type LabelledImage, LabelStore } from "../../../workspace/labels/store.js";
import { type CommandSpec, usageError } from "../../command.js";
import { FILE_ARGUMENT, INPUT_OPTIONS, type InputOptions, type Report, reportOnEach } from "../../input.js";
import type { Terminal } from "../../terminal.js";
import { countOf } from "../../text/format.js";

interface LabelOptions extends InputOptions {
  readonly name?: string;
  readonly comment?: string;
  readonly variable?: string;
  readonly list?: boolean;
  readonly remove?: boolean;
  readonly export?: boolean;
  readonly import?: string;
}

function listed(title: string | undefined, labels: readonly Label[], store: LabelStore, terminal: Terminal): Report {
  const { style } = terminal;
  return {
    json: () => Object.entries({ labelsPath: store.path, labels }),
    text() {
      if (title) terminal.line(title);
      for (const { address, variable, name, comment } of labels) {
        const parts = [
          variable && `${variable} →`,
          name && style.name(name),
          comment && style.note(`// ${escapeText(comment)}`),
        ];
        terminal.line(`${style.address(hex(address))}  ${parts.filter(Boolean).join(" ")}`);
      }
    },
  };
}

function readImport(path: string): Buffer {
  try {
    return readFileSync(path === STANDARD_INPUT ? 0 : path);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new MachScopeError(
      code === "ENOENT" ? "FILE_NOT_FOUND" : "FILE_UNREADABLE",
      `cannot read ${path} (${code}).`,
    );
  }
}

async function change(
  image: LabelledImage,
  store: LabelStore,
  target: string,
  options: LabelOptions,
  terminal: Terminal,
): Promise<Report> {
  const { variable, name, comment, remove } = options;
  showLabels(image, store.read());
  const make = await disassemblerMaker(image);
  const address = addressOf(image, target, () => make({}));
  const place = variable === undefined ? { address } : variableIn(image, address, variable, name);
  const there = (): Label[] => store.read().filter((label) => keyOf(label) === keyOf(place));
  const old = there();
  if (remove && old.length === 0)
    throw new MachScopeError("SYMBOL_NOT_FOUND", `${variable ?? hex(address)} has no label.`);
  if (variable === undefined) checkUnused(image, address, name);
  store.write([remove ? { ...place, name: "", comment: "" } : { ...place, name, comment }]);
  return remove || there().length === 0
    ? listed("Removed:", old, store, terminal)
    : listed(undefined, there(), store, terminal);
}

const FOR_ONE = ["name", "comment", "variable", "remove"];

export const command: CommandSpec<LabelOptions> = {
  summary: "give a function, address or variable a name or comment that other commands show",
  arguments: [FILE_ARGUMENT, ["[target]", "a function, a symbol, a label or 0xADDRESS"]],
  options: [
    { flags: "-n, --name <name>", description: "its new name" },
    { flags: "--comment <text>", description: "a comment on it" },
    { flags: "--variable <name>", description: "label this variable in the function's pseudocode instead" },
    { flags: "--remove", description: "remove its name and comment", conflicts: ["name", "comment"] },
    { flags: "--list", description: "list the file's labels", conflicts: [...FOR_ONE, "export", "import"] },
    {
      flags: "--export",
      description: "print them in the form that --import takes",
      conflicts: [...FOR_ONE, "import", "json"],
    },
    { flags: "--import <file>", description: 'add exported labels, from a file or "-"', conflicts: FOR_ONE },
    ...INPUT_OPTIONS,
  ],
  examples: [
    "label App sub_100003f40 --name check_licence",
    "label App check_licence --comment 'returns 0 when valid'",
    "label App check_licence --variable v1 --name days_left",
    "label App --list",
    "label App --export > App.labels.json",
  ],
  run([path, target], options, terminal) {
    const isForAll = options.list || options.export || options.import !== undefined;
    const hasChange = (options.name ?? options.comment ?? options.remove) !== undefined;
    if (isForAll && target !== undefined) throw usageError("--list, --export and --import take no target.");
    if (!isForAll && (target === undefined || !hasChange))
      throw usageError("give a target with --name, --comment or --remove, or else --list, --export or --import.");
    if (options.arch === "all" && !options.list)
      throw usageError("each slice has labels of its own. Name one with --arch.");
    return reportOnEach(path, options, terminal, (image, { member }) => {
      if (member !== options.member && !options.list) throw usageError("name one object of the library with --member.");
      const store = new LabelStore(image);
      if (options.export) return { json: () => [], text: () => terminal.out.write(store.export()) };
      if (!isForAll) return change(image, store, target, options, terminal);
      const labels =
        options.import === undefined ? store.read() : store.import(readImport(options.import), options.import);
      const count = countOf(labels.length, "label");
      return listed(
        options.list ? `${count} in ${escapeText(store.path)}` : `Imported ${count}:`,
        labels,
        store,
        terminal,
      );
    });
  },
};
