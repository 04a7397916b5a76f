import { type CommandSpec, usageError } from "../../command.js";

/** Set by the build, from package.json. */
declare const PACKAGE_VERSION: string;

export const command: CommandSpec<{ readonly root?: readonly string[] }> = {
  summary: "let an assistant read binaries, over the Model Context Protocol",
  arguments: [],
  options: [{ flags: "--root <dir>", description: "a folder whose files it may read (repeatable)", repeatable: true }],
  examples: ["mcp --root build", "mcp --root ~/Downloads --root /Applications"],
  async run(_, { root = [] }) {
    if (root.length === 0) throw usageError("name the folders that the assistant may read, with --root.");
    await (await import("../../../mcp/server.js")).serve(root, PACKAGE_VERSION);
  },
};
