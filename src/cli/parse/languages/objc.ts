import { didYouMean } from "../../../support/suggest.js";
import { escapeText, hex, quote } from "../../../support/text.js";
import { demangleObjCName } from "../../../demangle/demangle.js";
import { objcHeader } from "../../../macho/objc/header.js";
import { readObjCMetadata } from "../../../macho/objc/metadata.js";
import type { ObjCMetadata } from "../../../macho/objc/model.js";
import { EXIT_CODES } from "../../exit-codes.js";
import { namePattern } from "../../../support/name-pattern.js";
import { limited, type Part, type PartContext } from "../part.js";

type Lists = Omit<ObjCMetadata, "imageInfo">;
type Row = Lists[keyof Lists][number];

const TITLES: Readonly<Record<keyof Lists, string>> = {
  classes: "Objective-C classes",
  categories: "Objective-C categories",
  protocols: "Objective-C protocols",
  selectorReferences: "Selector references",
  classReferences: "Class references",
  superReferences: "Super references",
  protocolReferences: "Protocol references",
  cfStrings: "CFStrings",
  numbers: "Constant numbers",
};

/** With --class, only the declarations that it names, and the categories on those classes. */
function chosenLists({ binary, options, terminal }: PartContext): [keyof Lists, readonly Row[]][] {
  const metadata = readObjCMetadata(binary);
  const keys = Object.keys(TITLES) as (keyof Lists)[];
  if (options.class === undefined) return keys.map((key) => [key, metadata[key]]);
  const test = namePattern(options.class);
  const matches = (name = ""): boolean => test(name) || test(demangleObjCName(name));
  const narrowed: Partial<Lists> = {
    classes: metadata.classes.filter(({ name }) => matches(name)),
    categories: metadata.categories.filter(({ className }) => matches(className)),
    protocols: metadata.protocols.filter(({ name }) => matches(name)),
  };
  if (Object.values(narrowed).every((rows) => rows.length === 0)) {
    const hint = didYouMean(
      options.class,
      metadata.classes.map(({ name, demangled }) => demangled ?? name),
    );
    terminal.notice(`no class or protocol matches ${quote(options.class)}.${hint}`);
    terminal.exitCode ||= EXIT_CODES.SYMBOL_NOT_FOUND;
  }
  return keys.map((key) => [key, narrowed[key] ?? []]);
}

function printRow(row: Row, { terminal, options }: PartContext): void {
  const { style } = terminal;
  if ("instanceMethods" in row) {
    terminal.line();
    objcHeader(row, { demangle: options.demangle }).forEach(({ text, comment }, index) => {
      const code = index === 0 ? style.name(escapeText(text)) : escapeText(text);
      terminal.line(comment === undefined ? code : `${code}  ${style.dim(`// ${escapeText(comment)}`)}`);
    });
    return;
  }
  const name = "name" in row && (options.demangle === false ? row.name : demangleObjCName(row.name));
  const text = "value" in row ? `@${"type" in row ? row.value : quote(row.value)}` : escapeText(name || "");
  terminal.line(`  ${style.address(hex(row.address))}  ${text}`);
}

export const objc: Part = {
  json(context) {
    const lists = chosenLists(context).map(([key, rows]) => [key, limited(context, TITLES[key], rows)] as const);
    return { objc: { imageInfo: readObjCMetadata(context.binary).imageInfo, ...Object.fromEntries(lists) } };
  },
  text(context) {
    const { binary, terminal, options } = context;
    const { imageInfo } = readObjCMetadata(binary);
    if (imageInfo && options.class === undefined) {
      const { flags, flagNames, swiftVersion } = imageInfo;
      terminal.heading("Objective-C image info");
      terminal.line(`  ${[hex(flags), ...flagNames, ...(swiftVersion ? [`Swift ${swiftVersion}`] : [])].join(", ")}`);
    }
    for (const [key, rows] of chosenLists(context)) {
      if (rows.length > 0 || key === "classes") terminal.heading(`${TITLES[key]} (${rows.length})`);
      for (const row of limited(context, TITLES[key], rows)) printRow(row, context);
    }
  },
};
