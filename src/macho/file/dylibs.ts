import type { LoadCommand } from "./commands/load-commands.js";

export interface DylibDependency {
  /** The install name, as the load command has it. */
  readonly name: string;
  /** What symbols and binds call this library. The first is 1. */
  readonly ordinal: number;
  readonly currentVersion: string;
  readonly compatibilityVersion: string;
  readonly isWeak: boolean;
  readonly isReexported: boolean;
  readonly isUpward: boolean;
  readonly isLazy: boolean;
  readonly isDelayInit: boolean;
}

const USE_FLAGS = { weak: 1, reexport: 2, upward: 4, delayInit: 8 };

export function dylibDependencies(commands: readonly LoadCommand[]): DylibDependency[] {
  const dependencies: DylibDependency[] = [];
  for (const command of commands) {
    if (!("compatibilityVersion" in command) || command.type === "LC_ID_DYLIB") continue;
    const { type, name, currentVersion, compatibilityVersion, flags = 0 } = command;
    dependencies.push({
      name,
      ordinal: dependencies.length + 1,
      currentVersion,
      compatibilityVersion,
      isWeak: type === "LC_LOAD_WEAK_DYLIB" || (flags & USE_FLAGS.weak) !== 0,
      isReexported: type === "LC_REEXPORT_DYLIB" || (flags & USE_FLAGS.reexport) !== 0,
      isUpward: type === "LC_LOAD_UPWARD_DYLIB" || (flags & USE_FLAGS.upward) !== 0,
      isLazy: type === "LC_LAZY_LOAD_DYLIB",
      isDelayInit: (flags & USE_FLAGS.delayInit) !== 0,
    });
  }
  return dependencies;
}

/** A library of NeXTSTEP, which is mapped at an address of its own. It has no ordinal. */
export interface FixedLibrary {
  readonly name: string;
  readonly minorVersion: number;
  readonly address: bigint;
}

export function fixedLibraries(commands: readonly LoadCommand[]): FixedLibrary[] {
  return commands.flatMap((command) =>
    command.type === "LC_LOADFVMLIB"
      ? { name: command.name, minorVersion: command.minorVersion, address: BigInt(command.headerAddress) }
      : [],
  );
}

const SPECIAL_ORDINALS = ["self", "main-executable", "flat-namespace", "weak-lookup"];

/** The install name that a library ordinal stands for. Zero and the negative ones name a kind of lookup. */
export function libraryOfOrdinal(dependencies: readonly DylibDependency[], ordinal: number): string {
  return (ordinal > 0 ? dependencies[ordinal - 1]?.name : SPECIAL_ORDINALS[-ordinal]) ?? `bad ordinal ${ordinal}`;
}
