import { MachOBinary } from "../../dist/index.js";
import {
  headerNumbers,
  inJudgesForm,
  judgeHeaders,
  judgeSymbols,
  symbolRow,
} from "../../test/support/judges/load-command-judge.js";
import { slicesOf } from "../corpus.js";

export default function suite(tally) {
  const headers = tally("headers");
  const commands = tally("load commands, with their sections");
  const symbols = tally("symbols");
  for (const { path, arch, name } of slicesOf()) {
    const binary = MachOBinary.open(path, { architecture: arch });
    const judged = judgeHeaders(path, arch);
    const rows = judgeSymbols(path, arch);
    const ours = [...headerNumbers(binary.header), binary.loadCommands.length, binary.symbolTable.length];
    headers.compare(ours, [...judged.header, judged.commands.length, rows.length], name);
    binary.loadCommands.forEach((command, index) => {
      commands.compare(inJudgesForm(command, judged.commands[index]), judged.commands[index], name);
    });
    for (const symbol of binary.symbolTable) symbols.compare(symbolRow(symbol), rows[symbol.index], name);
    binary.close();
  }
}
