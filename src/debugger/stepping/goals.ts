// Runs that end at a place of the user's choosing, or with the selected frame.
import { MachScopeError } from "../../support/errors.js";
import { quote } from "../../support/text.js";
import { sitesOf } from "../breakpoints/places.js";
import { type CodePlace, placeOf } from "../breakpoints/requests.js";
import type { Debuggee } from "../debuggee.js";
import { ignoring } from "../errors.js";
import { codeOf, locateFrame } from "../frames/stack.js";
import { goalAt, type Outcome } from "./execution.js";
import { heightAbove, type Position } from "./position.js";

export async function leaveFrame(debuggee: Debuggee): Promise<Outcome> {
  const { stack, execution, lineSteps } = debuggee;
  const { frame } = await debuggee.scope();
  if (!locateFrame(frame, 0).isInlined || !codeOf(frame.machine)) return debuggee.finish(frame);
  if (frame.machine.isTop) return lineSteps.step(frame, "out");
  const { pc, sp } = frame.machine;
  const scope = codeOf(frame.machine)?.scopes[frame.depth].entry.offset;
  const outcome = await execution.run(frame.thread, goalAt({ ...(await execution.position(frame.thread)), pc, sp }));
  if (outcome.reason !== "step") return outcome;
  const top = await stack.top(outcome.thread);
  const depth = codeOf(top.machine)?.scopes.findIndex(({ entry }) => entry.offset === scope) ?? -1;
  return depth < 0 ? outcome : lineSteps.step({ ...top, depth }, "out");
}

export async function runTo(debuggee: Debuggee, location: CodePlace, inAnyCall: boolean): Promise<Outcome> {
  const { stack, execution, images, listing } = debuggee;
  const [text, place] = await placeOf(debuggee, location);
  const sites = await sitesOf(place, images, true);
  for (const { address } of sites) {
    const isCode =
      !(await images.moduleAt(address))?.isData(address) && (await listing.instructionStart(address)) === address;
    if (!isCode) throw new MachScopeError("INVALID_ARGUMENT", `no instruction starts at ${quote(text)}.`);
  }
  if (sites.length === 0)
    throw new MachScopeError("SYMBOL_NOT_FOUND", `no loaded image has code for ${quote(text)}.`, { value: text });
  const { frame } = await debuggee.scope();
  const back = await debuggee.returnPosition(frame).catch(ignoring("INVALID_ARGUMENT"));
  const own = { ...(await execution.position(frame.thread)), pc: 0n, sp: (await frame.machine.address()) ?? 0n };
  const isReached = async (here: Position): Promise<boolean> => {
    if (back && (await goalAt(back).isReached(here))) return true;
    if (!sites.some(({ address }) => address === here.pc)) return false;
    const { machine } = await stack.top(here.thread);
    const height = heightAbove({ ...here, pc: 0n, sp: (await machine.address()) ?? here.sp }, own);
    const isRecursion = codeOf(machine)?.body === codeOf(frame.machine)?.body && codeOf(machine) !== undefined;
    return height !== undefined && (inAnyCall || !isRecursion || height >= 0n);
  };
  const addresses = [...sites.map(({ address }) => address), ...(back ? [back.pc] : [])];
  const outcome = await execution.run(frame.thread, { addresses, isInGo: own.goroutine !== undefined, isReached });
  if (outcome.reason !== "step") return outcome;
  const { pc } = await execution.position(outcome.thread, false);
  await stack.hideCalls(outcome.thread, sites.find(({ address }) => address === pc)?.hiddenCalls ?? 0);
  return outcome;
}
