// Runs ESLint and Prettier side by side. Both report, even when one fails.
import { spawn } from "node:child_process";
import { once } from "node:events";

const CHECKS = [
  ["node_modules/eslint/bin/eslint.js", "."],
  // Prettier walks even an ignored folder, unless a pattern rules it out.
  ["node_modules/prettier/bin/prettier.cjs", "--check", "--log-level", "warn", ".", "!.cache/**", "!dist/**"],
];

await Promise.all(
  CHECKS.map(async (args) => {
    const [status] = await once(spawn(process.execPath, args, { stdio: "inherit" }), "exit");
    if (status !== 0) process.exitCode = 1;
  }),
);
