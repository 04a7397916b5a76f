// What a breakpoint was asked for, and the addresses that this comes to in the images that are loaded now.
import { MachScopeError } from "../../support/errors.js";
import { quote } from "../../support/text.js";
import { fileMatcher } from "../../dwarf/lines/line-addresses.js";
import type { TargetCpu } from "../../process/registers.js";
import { didYouMean } from "../../support/suggest.js";
import { type Expression, valueOf } from "../expressions/expression.js";
import type { FunctionQuery } from "../images/function-names.js";
import type { LoadedImages } from "../images/loaded-images.js";
import type { Site } from "../images/module-source.js";
import type { SourceLine } from "../stop.js";
import { linuxSystemCalls } from "../targets/linux-system-calls.js";

/** Functions by their name, by a pattern that their name fits, or by an Objective-C selector. */
export type FunctionMatch = (
  { readonly name: string } | { readonly pattern: RegExp | string } | { readonly selector: string }
) & {
  /** The start of the image's file name. */
  readonly image?: string;
};

export type Place =
  | { readonly line: SourceLine }
  /** A name by itself has both: `expression` serves where `query` finds nothing. */
  | { readonly expression?: Expression; readonly query?: FunctionQuery; readonly file?: string }
  | { readonly systemCalls: readonly number[] | "all" };

export function placeOfExpression(expression: Expression): Place {
  const { constant, symbols } = expression;
  const isName = constant === 0n && symbols.length === 1 && symbols[0].sign > 0n;
  return { expression, query: isName ? { name: symbols[0].name, image: symbols[0].image } : undefined };
}

export function placeOfFunctions(choice: FunctionMatch): [text: string, place: Place] {
  const prefix = choice.image === undefined ? "" : `${choice.image}\``;
  if ("name" in choice)
    return [prefix + choice.name, placeOfExpression({ constant: 0n, symbols: [{ ...choice, sign: 1n }] })];
  if ("selector" in choice) return [`${prefix}@selector(${choice.selector})`, { query: { ...choice } }];
  try {
    const pattern = new RegExp(choice.pattern);
    return [prefix + String(pattern), { query: { ...choice, pattern } }];
  } catch (error) {
    throw new MachScopeError("INVALID_ARGUMENT", `cannot read the pattern: ${(error as Error).message}.`);
  }
}

export function placeOfSystemCalls(calls: readonly (string | number)[], cpu: TargetCpu): Place {
  const known = linuxSystemCalls(cpu);
  const numberOf = (call: string | number): number => {
    const number = /^\d{1,9}$/.test(String(call)) ? Number(call) : known.get(String(call));
    if (number !== undefined) return number;
    throw new MachScopeError(
      "INVALID_ARGUMENT",
      `no system call ${quote(String(call))}.${didYouMean(String(call), [...known.keys()])}`,
    );
  };
  return { systemCalls: calls.length === 0 ? "all" : calls.map(numberOf) };
}

/** Whether a library that loads later may add to its sites. */
export const canGrow = (place: Place): boolean => "line" in place || ("query" in place && place.query !== undefined);

/** An address that no symbol gave means nothing once its image has gone. */
export const isBareAddress = (place: Place): boolean => "expression" in place && place.expression?.symbols.length === 0;

export async function sitesOf(place: Place, images: LoadedImages, skipsPrologue: boolean): Promise<Site[]> {
  if ("systemCalls" in place) return [];
  if ("line" in place) return images.sitesOfLine(place.line);
  const sites: Site[] = [];
  for (const site of place.query ? await images.sitesOfFunctions(place.query) : []) {
    const module = await images.moduleAt(site.address);
    const source = module?.source;
    const frames = place.file === undefined ? undefined : source?.info?.framesAt(site.address - (module?.slide ?? 0n));
    if (place.file !== undefined && !fileMatcher(place.file)(frames?.at(site.hiddenCalls)?.file ?? "")) continue;
    const address =
      (skipsPrologue || frames) && site.isEntry && source?.isUsers ? source.afterPrologue(site.address) : site.address;
    sites.push(
      address === site.address ? site : { address, hiddenCalls: (source?.scopeAt(address)?.scopes.length ?? 1) - 1 },
    );
  }
  const value =
    sites.length === 0 && place.expression && (await valueOf(place.expression, (symbol) => images.lookUp(symbol)));
  return typeof value === "bigint" ? [{ address: images.stripPAC(value), hiddenCalls: 0 }] : sites;
}

/** Throws for what cannot be a function's name, and so would wait for its library for ever. */
export function checkPending(text: string, place: Place): void {
  for (const { name } of ("expression" in place && place.expression?.symbols) || []) {
    let bare = name.replace(/^[-+]\[.*\]$/, "method").replace(/\boperator\b.*/, "operator");
    for (let last = ""; bare !== last;)
      [last, bare] = [bare, bare.replace(/\([^()]*\)( const)?|<[^<>]*>|\[[^[\]]*\]/g, "")];
    if (/^[\p{L}\p{N}_$.:~@/·]+$/u.test(bare) && !/(^|[^:]):$/.test(bare)) continue;
    if (text.includes(`"${name}"`)) continue;
    throw new MachScopeError(
      "INVALID_ARGUMENT",
      `cannot read ${quote(text)} as a function, an address or FILE:LINE. Put an odd name in double quotes.`,
    );
  }
}
