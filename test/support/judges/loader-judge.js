// LLVM's account of fixups, exports, imports, relocations, unwind entries and hints, and ours in the same form.
// Each gives rows of text, sorted where LLVM and we choose different orders.
import { spawnSync } from "node:child_process";
import { runTool, toolPath } from "../tools.js";

const hex = (value) => BigInt.asUintN(64, BigInt(value)).toString(16);
const objdump = (path, arch, ...flags) => runTool("llvm-objdump", ["--macho", `--arch=${arch}`, ...flags, path]);
const matches = (text, pattern) => [...text.matchAll(pattern)].map((match) => match.slice(1));

/** LLVM's short name of a library: "/usr/lib/libz.1.dylib" is "libz". */
function shortLibrary(library) {
  const special = { self: "this-image", "weak-lookup": "weak" }[library];
  return special ?? library.replace(/^.*\//, "").replace(/(\.\w)?(\.\w)?\.dylib$/, "");
}
/** Versions aside, since LLVM's rule for dropping them depends on their length. */
const stem = (library) => library.replace(/\.[\d.]+$|\.[A-Z]$/, "");

const TYPES = { pointer: "pointer", textAbsolute32: "text abs32", textPCRelative32: "text rel32" };

/** What llvm-objdump wrongly takes for damage, by the flag that meets it. It prints the rows before that. */
const BLIND_SPOTS = [
  ["--exports-trie", "not an export node in export trie data at node: 0x0)"], // a trie that is only an empty root
  ["--rebase", "REBASE_OPCODE_SET_SEGMENT_AND_OFFSET_ULEB bad offset, not in section"], // a dylib's text rebases
];

/** The tables of a linked image. `stoppedAt` is the flag whose table LLVM could not finish, if there is one. */
export function judgeLinked(path, arch) {
  const flags = ["--rebase", "--bind", "--lazy-bind", "--weak-bind", "--dyld-info", "--unwind-info", "--exports-trie"];
  let text, stoppedAt;
  try {
    text = objdump(path, arch, ...flags);
  } catch (error) {
    [stoppedAt] = BLIND_SPOTS.find(([, message]) => String(error.stderr).includes(message)) ?? [];
    if (!stoppedAt) throw error;
    const partial = spawnSync(toolPath("llvm-objdump"), ["--macho", `--arch=${arch}`, stoppedAt, path]).stdout;
    text = `${partial}\n${objdump(path, arch, ...flags.filter((flag) => flag !== stoppedAt))}`;
  }
  return { fixups: judgeFixups(text), exports: judgeExports(text), unwind: judgeUnwindInfo(text), stoppedAt };
}

function judgeFixups(text) {
  const table = (title) => text.split(`${title}:\n`)[1]?.split(/\n\n|\n(?:dyld information|Exports trie):/)[0] ?? "";
  const type = "(pointer|text \\w+)";
  const rows = (title, pattern, format) =>
    matches(table(title), new RegExp(`^\\S+ +\\S+ +(0x\\w+) +${pattern}$`, "gm")).map(([address, ...rest]) => {
      return `${hex(address)} ${format(...rest)}`;
    });
  const weakness = (flag) => (flag ? " weak-import" : "");
  return [
    ...rows("Rebase table", type, (kind) => `rebase ${kind}`),
    ...rows(
      "\nBind table",
      `${type} +(-?\\d+) (\\S+) +(.*?)( \\(weak_import\\))?`,
      (kind, addend, library, name, weak) => {
        return `normal ${kind} ${stem(library)} ${name}+${hex(addend)}${weakness(weak)}`;
      },
    ),
    ...rows("Lazy bind table", "(\\S+) +(.*)", (library, name) => `lazy ${stem(library)} ${name}`),
    ...rows(
      "Weak bind table",
      `${type} +(-?\\d+) +(.*)`,
      (kind, addend, name) => `weak ${kind} ${name}+${hex(addend)}`,
    ),
    ...matches(table("Weak bind table"), /^ +strong +(.*)$/gm).map(([name]) => `strong ${name}`),
    ...rows("dyld information", "0x\\w+ rebase +(0x\\w+)", (target) => `rebase to ${hex(target)}`),
    ...rows(
      "dyld information",
      "0x\\w+ bind +(0x\\w+) +(\\S+) +(.*?)( \\(weak import\\))?",
      (addend, library, name, weak) => {
        return `normal pointer ${stem(library)} ${name}+${hex(addend)}${weakness(weak)}`;
      },
    ),
  ].sort();
}

export function ourFixups({ fixups }) {
  const isChained = fixups.encodings.some((name) => name.startsWith("DYLD_CHAINED"));
  const describe = ({ kind, type, target, mode, library, symbol, addend, isWeakImport }) => {
    if (kind === "rebase") return isChained ? `rebase to ${hex(target)}` : `rebase ${TYPES[type]}`;
    if (mode === "weak") return `weak ${TYPES[type]} ${symbol}+${hex(addend)}`;
    const from = stem(shortLibrary(library));
    if (mode === "lazy") return `lazy ${from} ${symbol}`;
    return `normal ${TYPES[type]} ${from} ${symbol}+${hex(addend)}${isWeakImport ? " weak-import" : ""}`;
  };
  const rows = Array.from(fixups, (fixup) => `${hex(fixup.address)} ${describe(fixup)}`);
  return [...rows, ...fixups.weakOverrides.map((name) => `strong ${name}`)].sort();
}

function judgeExports(text) {
  const lines = text.split("Exports trie:\n")[1]?.match(/^(0x\w+ |\[re-export\]).*/gm) ?? [];
  return lines
    .map((line) =>
      line
        .replace(/(?<=^|resolver=)0x[0-9A-F]+/g, hex)
        .replace(/ +/g, " ")
        .trim(),
    )
    .sort();
}

export function ourExports({ exports }) {
  const describe = ({ name, address, kind, isWeak, library, importedName, resolver }) => {
    const words = { threadLocal: "per-thread", absolute: "absolute", resolver: `resolver=${hex(resolver ?? 0)}` };
    const traits = [isWeak && "weak_def", words[kind]].filter(Boolean).join(", ");
    const text = `${name}${traits && ` [${traits}]`}`;
    if (kind !== "reexport") return `${hex(address)} ${text}`;
    return `[re-export] ${text} (${importedName === name ? "" : `${importedName} `}from ${shortLibrary(library)})`;
  };
  return exports.map(describe).sort();
}

const TLV_BOOTSTRAP = "__tlv_bootstrap";

/** The output for each object of an archive, or for the one file. */
function byMember(text) {
  const parts = text.split(/^\S.*\.o\)?:$/m);
  return parts.length > 1 ? parts.slice(1) : parts;
}

/**
 * llvm-nm's undefined symbols. Go's linker leaves their libraries out, and a stripped file may bind __tlv_bootstrap with
 * no symbol for it; those come from the `fixups` that LLVM lists.
 */
export function judgeImports(path, arch, fixups = []) {
  const bound = new Map(
    matches(fixups.join("\n"), / (?:normal pointer|lazy) (\S+) ([^+\n]*)/g).map(([library, name]) => [name, library]),
  );
  const pattern =
    /\((?:prebound )?undefined[^)]*\) (weak )?(?:private )?external (?:\[.*?\] )*(.*?)(?: \((?:from (\S+)|(dynamically) looked up)\))?$/gm;
  return byMember(runTool("llvm-nm", ["-m", "-u", "--no-llvm-bc", `--arch=${arch}`, path])).map((text) => {
    const rows = matches(text, pattern);
    if (bound.has(TLV_BOOTSTRAP) && !text.includes(TLV_BOOTSTRAP)) rows.push([undefined, TLV_BOOTSTRAP]);
    return rows
      .map(([weak, name, library, isFlat]) => {
        const from = library ?? (isFlat ? "flat-namespace" : bound.get(name));
        return `${name} ${from && stem(from)}${weak ? " weak" : ""}`;
      })
      .sort();
  });
}

export function ourImports(binary) {
  // llvm-nm also says "weak" of a reference to a weak definition (N_REF_TO_WEAK).
  const toWeak = new Set();
  for (let index = 0; index < binary.symbolTable.length; index++) {
    if ((binary.symbolTable.attributes(index) & 0x80_00ee) === 0x80_0000) toWeak.add(binary.symbolTable.name(index));
  }
  return binary.imports
    .map(({ name, library, isWeak }) => {
      return `${name} ${library && stem(shortLibrary(library))}${isWeak || toWeak.has(name) ? " weak" : ""}`;
    })
    .sort();
}

/** For each object of a thin file or archive, its stored entries. */
export function judgeRelocations(path) {
  const row = /^ {4}(0x\w+) (\d) (\d) (\S+) (\w+) (\d) (.*)$/gm;
  return runTool("llvm-readobj", ["-r", path])
    .split("\nFile: ")
    .slice(1)
    .map((text) =>
      matches(text, row).map(([offset, isPCRelative, length, isExternal, type, isScattered, target]) => {
        const named = isScattered === "1" ? hex(target) : isExternal === "1" ? target : "";
        return `${hex(offset)} ${isPCRelative} ${length} ${/PAIR|ADDEND/.test(type) ? "partner" : type} ${named}`;
      }),
    );
}

export function ourRelocations(binary, relocations) {
  return [...relocations].flatMap(({ type, entries }) =>
    entries.map(({ offset, isPCRelative, length, isExternal, symbolNumber, value }, index) => {
      const named = value !== undefined ? hex(value) : isExternal ? binary.symbolTable.name(symbolNumber) : "";
      const isPartner = entries.length === 2 && index === (type.startsWith("ARM64") ? 0 : 1);
      const difference = index === 0 ? type : type.replace("SUBTRACTOR", "UNSIGNED");
      const name = type.endsWith("SUBTRACTOR") ? difference : isPartner ? "partner" : type;
      return `${hex(offset)} ${Number(isPCRelative)} ${length} ${name} ${named}`;
    }),
  );
}

/** Offsets count from the Mach-O header. */
function judgeUnwindInfo(text) {
  const personalities = matches(text, /personality\[\d+\]: (0x\w+)/g).map(([slot]) => hex(slot));
  const lsdas = new Map(matches(text, /\]: function offset=(0x\w+), LSDA offset=(0x\w+)/g));
  const rows = matches(text, /function offset=(0x\w+), encoding(\[\d+\])?=(0x\w+)/g);
  const end = matches(text, /function offset=(0x\w+), 2nd level/g).at(-1)?.[0];
  return rows.map(([offset, index, encoding], row) => {
    const size = (rows[row + 1]?.[0] ?? end) - offset;
    const personality = personalities[((encoding >>> 28) & 3) - 1];
    const lsda = lsdas.has(offset) ? hex(lsdas.get(offset)) : undefined;
    return `${hex(offset)} ${size} ${hex(encoding)} ${index ? "compressed" : "regular"} ${personality} ${lsda}`;
  });
}

export function ourUnwindInfo({ headerAddress }, entries) {
  const offset = (address) => (address === undefined ? undefined : hex(address - headerAddress));
  return entries.map(({ address, size, encoding, storage, personality, lsda }) => {
    return `${offset(address)} ${size} ${hex(encoding)} ${storage} ${offset(personality?.slot)} ${offset(lsda)}`;
  });
}

/** For each object of a file or archive: its rows of __compact_unwind, and its optimization hints. */
export function judgeObjectTables(path, arch) {
  const row =
    /start: +(0x\w+).*\n +length: +(0x\w+)\n +compact encoding: +(0x\w+)(?:\n +personality function: (\S+) (\S+).*)?(?:\n +LSDA: +(0x\w+))?/g;
  return byMember(objdump(path, arch, "--unwind-info", "--link-opt-hints")).map((text) => ({
    unwind: matches(text, row).map(([start, size, encoding, slot, symbol, lsda]) => {
      const personality = Number(slot) ? hex(slot) : symbol;
      return `${hex(start)} ${Number(size)} ${hex(encoding)} ${personality} ${lsda && hex(lsda)}`;
    }),
    hints: matches(text, /identifier [1-9]\d* (\w+)\n +narguments \d+((?:\n\tvalue 0x\w+)*)/g).map(([kind, values]) => {
      return `${kind} ${matches(values, /(0x\w+)/g).map(([value]) => hex(value))}`;
    }),
  }));
}

export const ourCompactUnwind = (entries) =>
  entries.map(({ address, size, encoding, personality, lsda }) => {
    const routine = personality?.slot ? hex(personality.slot) : personality?.symbol;
    return `${hex(address)} ${size} ${hex(encoding)} ${routine} ${lsda === undefined ? lsda : hex(lsda)}`;
  });

export const ourHints = (hints) => hints.map(({ kind, addresses }) => `${kind} ${addresses.map(hex)}`);
