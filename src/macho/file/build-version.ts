import type { Platform } from "./commands/fields.js";
import type { LoadCommand } from "./commands/load-commands.js";

export interface BuildVersion {
  readonly platform: Platform;
  readonly minOS: string;
  readonly sdk: string;
  readonly tools: readonly { readonly tool: string | number; readonly version: string }[];
}

/** The old commands have no simulator platforms: an Intel CPU is what marks a simulator build. */
const VERSION_MIN_PLATFORMS = {
  LC_VERSION_MIN_MACOSX: ["macOS", "macOS"],
  LC_VERSION_MIN_IPHONEOS: ["iOS", "iOSSimulator"],
  LC_VERSION_MIN_TVOS: ["tvOS", "tvOSSimulator"],
  LC_VERSION_MIN_WATCHOS: ["watchOS", "watchOSSimulator"],
} as const;

export function buildVersions(commands: readonly LoadCommand[], isIntel: boolean): BuildVersion[] {
  return commands.flatMap((command): BuildVersion[] => {
    if (!("minOS" in command)) return [];
    const { minOS, sdk } = command;
    if (command.type === "LC_BUILD_VERSION") return [{ platform: command.platform, minOS, sdk, tools: command.tools }];
    return [{ platform: VERSION_MIN_PLATFORMS[command.type][isIntel ? 1 : 0], minOS, sdk, tools: [] }];
  });
}
