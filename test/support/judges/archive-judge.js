// LLVM's account of one slice of a static library, and ours, in one form: a title, our rows and the judge's.
import { join } from "node:path";
import { headerNumbers, inJudgesForm, judgeHeaders, symbolRow } from "./load-command-judge.js";
import { scratchFolder } from "../scratch.js";
import { runTool } from "../tools.js";

function judgeMembers({ path, arch, architectures }) {
  const thin = architectures.length > 1 ? join(scratchFolder(), "thin.a") : path;
  if (thin !== path) runTool("llvm-lipo", [path, "-thin", arch, "-output", thin]);
  const text = runTool("llvm-ar", ["tvO", thin], { env: { TZ: "UTC" } });
  const rows = text.matchAll(/^(\S{9}) (\d+)\/(\d+) +(\d+) (.{17}) (.*) (0x\w+)$/gm);
  return Array.from(rows, ([, permissions, uid, gid, size, date, name, offset]) => {
    const mode = parseInt(permissions.replace(/\w/g, "1").replaceAll("-", "0"), 2);
    return [name, ...[offset, size, uid, gid, mode].map(Number), Date.parse(`${date} UTC`) / 60_000];
  });
}

/** The judge reads on from one member into the next, so each later header trails the command before it. */
function judgeObjects({ path, arch }) {
  const { header, commands } = judgeHeaders(path, arch);
  const headers = [header];
  for (const record of commands.flat()) {
    const title = record.findIndex(([key]) => key === "Mach") - 1;
    if (title >= 0) headers.push(record.splice(title).at(-1).join(" ").trim().split(/ +/).map(Number));
  }
  return { headers, commands };
}

/** Without --no-llvm-bc, llvm-nm lists the symbols of an object's embedded bitcode in place of its own. */
function judgeSymbols({ path, arch }) {
  const text = runTool("llvm-nm", ["--no-llvm-bc", "-a", "-p", "-x", `--arch=${arch}`, path]);
  const rows = text.match(/^[0-9a-f]+ .. .. .... .{8} .*$/gm) ?? [];
  return rows.map((row) => row.replace(/^(\w+)(.{11}) .{8}/, (_, value, numbers) => value.padStart(16, "0") + numbers));
}

export function compareWithLLVM(library) {
  const objects = library.members.map((member) => library.openMember(member));
  const { headers, commands } = judgeObjects(library);
  const members = library.members.map(({ name, offset, size, uid, gid, mode, modified }) => {
    return [name, offset, size, uid, gid, mode & 0o777, Math.floor(modified / 60)];
  });
  const ourCommands = objects.flatMap(({ loadCommands }) => loadCommands);
  return {
    members: [members, judgeMembers(library)],
    "members' headers": [objects.map(({ header }) => headerNumbers(header)), headers],
    "members' load commands": [ourCommands.map((command, index) => inJudgesForm(command, commands[index])), commands],
    "members' symbols": [objects.flatMap(({ symbols }) => symbols.map(symbolRow)), judgeSymbols(library)],
  };
}
