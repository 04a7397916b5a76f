// Decides whether reaching a breakpoint or a watchpoint stops the process.
import { MachScopeError } from "../../support/errors.js";
import { checkCount } from "../errors.js";
import { checkNames, compile, type Environment, Evaluator } from "../expressions/c-evaluator.js";
import type { Node } from "../expressions/c-parser.js";

export interface StopRules {
  /** A C expression. Only a hit where it is true counts. "" takes it away. */
  readonly condition?: string;
  /** How many more hits pass without a stop. */
  readonly ignoreCount?: number;
  /** Whether it is deleted by its first stop. */
  readonly isOneShot?: boolean;
  readonly isEnabled?: boolean;
  /** The system id of the one thread that it stops. */
  readonly thread?: number;
  /** They come back with each stop, and the prompt runs them. */
  readonly commands?: readonly string[];
}

export class Trigger {
  hitCount = 0;
  #rules: StopRules = {};
  #condition: Node | undefined;
  /** Whether the condition has made sense at one of several places. */
  #isSound = false;

  get isEnabled(): boolean {
    return this.#rules.isEnabled ?? true;
  }

  /** Those that differ from a plain breakpoint's. */
  get rules(): StopRules {
    const { condition, ignoreCount, isOneShot, isEnabled, thread, commands } = this.#rules;
    return {
      ...(condition && { condition }),
      ...(ignoreCount && { ignoreCount }),
      ...(isOneShot && { isOneShot }),
      ...(isEnabled === false && { isEnabled }),
      ...(thread !== undefined && { thread }),
      ...(commands?.length && { commands }),
    };
  }

  /** A condition must make sense in one of `places`. While there are none, it need only be C. */
  async change(changes: StopRules, places: readonly Environment[], anywhere: Environment): Promise<void> {
    checkCount(changes.ignoreCount ?? 0, Number.MAX_SAFE_INTEGER, "hits");
    if (changes.condition) await checkCondition(changes.condition, places, anywhere);
    if (changes.condition !== undefined) [this.#condition, this.#isSound] = [undefined, places.length > 1];
    const given = Object.entries(changes).filter(([, value]) => value !== undefined);
    this.#rules = { ...this.#rules, ...Object.fromEntries(given) };
  }

  /** Counts the hit. A condition that cannot be worked out stops the process, and `onFailure` hears why. */
  async fires(
    thread: number,
    scope: () => Promise<Environment>,
    onFailure: (message: string) => void,
  ): Promise<boolean> {
    const { condition, ignoreCount, thread: only = thread } = this.#rules;
    if (!this.isEnabled || thread !== only) return false;
    try {
      const environment = condition ? await scope() : undefined;
      if (condition && environment) {
        this.#condition ??= await compile(condition, environment);
        if (Number(await new Evaluator(environment).number(this.#condition)) === 0) return false;
      }
    } catch (error) {
      if (!(error instanceof MachScopeError) || error.code === "TARGET_GONE") throw error;
      // Of several functions with one name, only some may have the variable.
      if (error.code === "SYMBOL_NOT_FOUND" && this.#isSound) return false;
      onFailure(`its condition cannot be worked out: ${error.message}`);
      this.hitCount++;
      return true;
    }
    this.hitCount++;
    if (ignoreCount) this.#rules = { ...this.#rules, ignoreCount: ignoreCount - 1 };
    return !ignoreCount;
  }
}

async function checkCondition(text: string, places: readonly Environment[], anywhere: Environment): Promise<void> {
  // A name in brackets may be a type of a library that has yet to load.
  if (places.length === 0) return void (/\(\s*\w[\w\s:]*\**\s*\)/.test(text) || (await compile(text, anywhere)));
  for (const [index, place] of places.entries()) {
    try {
      return await checkNames(await compile(text, place), place);
    } catch (error) {
      if (index === places.length - 1 || !(error instanceof MachScopeError)) throw error;
    }
  }
}
