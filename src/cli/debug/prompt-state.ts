import type { RestartOptions } from "../../debugger/debugger.js";
import type { SourceLine } from "../../debugger/stop.js";
import type { Registers } from "../../debugger/threads/register-file.js";
import { Sources } from "./output/sources.js";

/** What the prompt remembers from one command to the next. */
export class PromptState {
  readonly sources: Sources = new Sources();
  /** For the next `run`. */
  launch: RestartOptions = {};
  /** Whether the process was launched with what `launch` holds now. */
  isLaunchCurrent = true;
  /** Once the program has been run by name, its end is not the session's. */
  outlivesProcess = false;
  /** Where `list` goes on. A stop or a change of frame clears it. */
  listed: (SourceLine & { readonly last: number }) | undefined;
  /** The commands to run at each stop, by their numbers. */
  readonly displays: Map<number, string> = new Map();
  nextDisplay = 1;
  /** At the last two stops, the older first. */
  registers: (Registers | undefined)[] = [];

  changeLaunch(changes: RestartOptions): void {
    this.launch = { ...this.launch, ...changes, env: { ...this.launch.env, ...changes.env } };
    this.isLaunchCurrent = false;
  }
}
