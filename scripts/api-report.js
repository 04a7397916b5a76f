// Writes docs/reference/api-report.md from the built types. With --check, fails instead when the file is out of date.
import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { Extractor, ExtractorConfig } from "@microsoft/api-extractor";
import { scratchFolder } from "../test/support/scratch.js";

const REPORT = "docs/reference/api-report.md";
const folder = scratchFolder();
const config = ExtractorConfig.prepare({
  packageJsonFullPath: resolve("package.json"),
  configObject: {
    projectFolder: resolve("."),
    mainEntryPointFilePath: "dist/index.d.ts",
    newlineKind: "lf",
    compiler: {
      overrideTsconfig: {
        compilerOptions: {
          module: "NodeNext",
          target: "ES2023",
          lib: ["ES2023", "ESNext.Disposable"],
          types: ["node"],
          skipLibCheck: true,
        },
        files: ["dist/index.d.ts"],
      },
    },
    // A type that the API uses but does not export is part of it too.
    apiReport: {
      enabled: true,
      reportFileName: "report",
      reportFolder: folder,
      reportTempFolder: folder,
      includeForgottenExports: true,
    },
    messages: {
      compilerMessageReporting: { default: { logLevel: "error" } },
      extractorMessageReporting: { default: { logLevel: "none" } },
    },
  },
});
if (
  !Extractor.invoke(config, {
    localBuild: true,
    messageCallback: (message) => (message.handled = message.logLevel !== "error"),
  }).succeeded
)
  process.exit(1);

const report = readFileSync(join(folder, "report.api.md"), "utf8").replace(
  /^ *\/\/ (@public.*|\(undocumented\))\n/gm,
  "",
);
if (!process.argv.includes("--check")) writeFileSync(REPORT, report);
else if (report !== readFileSync(REPORT, "utf8")) {
  console.error(`The API differs from ${REPORT}. If the change is meant, run "npm run api" and commit the result.`);
  process.exit(1);
}
