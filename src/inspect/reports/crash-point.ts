// The .xccrashpoint folders in which Xcode's Organizer keeps the reports of one crash.
import { basename, join } from "node:path";
import { namesIn } from "../../debug-info/files.js";

/** The newest first: a report's name starts with its date. One that is under several filters is given once. */
export function reportsInCrashPoint(folder: string): string[] {
  const byName = new Map<string, string>();
  for (const group of ["Filters", "DistributionInfos"]) {
    for (const filter of namesIn(join(folder, group))) {
      const logs = join(folder, group, filter, "Logs");
      for (const name of namesIn(logs).filter((each) => /^[^.].*\.(crash|ips)$/.test(each))) {
        if (!byName.has(name)) byName.set(name, join(logs, name));
      }
    }
  }
  return [...byName.values()].sort((a, b) => (basename(a) < basename(b) ? 1 : -1));
}
