import { join } from "node:path";
import { lazyPackage } from "../../support/packages.js";

const loadOs = lazyPackage<{ homedir(): string }>("node:os");

function dataFolder(): string {
  const { APPDATA, HOME, XDG_DATA_HOME } = process.env;
  if (process.platform === "win32") return APPDATA || join(loadOs().homedir(), "AppData", "Roaming");
  const home = HOME || loadOs().homedir();
  return process.platform === "darwin"
    ? join(home, "Library", "Application Support")
    : XDG_DATA_HOME || join(home, ".local", "share");
}

export const labelsFolder = (home = process.env.MACHSCOPE_HOME || join(dataFolder(), "machscope")): string =>
  join(home, "labels");
