// The arguments of a message that the image does not declare, from Foundation's common methods or the selector's words.
import type { OpenCall } from "../frames/routine.js";
import type { Signature } from "../ir/signature.js";
import type { SourceType } from "../ir/type.js";
import { BIT_OF, V0 } from "../lift/places.js";
import { layOut } from "./abi.js";
import { DOUBLE, FLOAT, ID, typeNamed } from "./c-types.js";
import { keywordsOf } from "./objc.js";

const FORMATTED = /(With|append|Appending|^raise:)[fF]ormat:$/;
const LISTED = /^((array|set|orderedSet|init)WithObjects|(dictionary|init)WithObjectsAndKeys):$/;

const RESULTS: readonly (readonly [RegExp, string])[] = [
  [/^(set|add|remove|insert|append|enumerate|post|register)[A-Z]|^(dealloc|release|lock|unlock)$/, "void"],
  [/^(is|has|can|should|contains|respondsTo|conformsTo)[A-Z]|^boolValue$|^(fileExists|writeTo)/, "BOOL"],
  [
    /^(count|length|hash|unsignedIntegerValue|indexOfObject:|countByEnumeratingWithState:objects:count:)$/,
    "NSUInteger",
  ],
  [/^(integerValue|longLongValue|compare:)$/, "NSInteger"],
  [/^intValue$/, "int"],
  [/^(doubleValue$|timeIntervalSince)/, "double"],
  [/^floatValue$/, "float"],
  [/^(UTF8String|fileSystemRepresentation|cStringUsingEncoding:)$/, "char *"],
  [/^(frame|bounds|convertRect:\w+:)$/, "CGRect"],
  [/^(center|contentOffset|convertPoint:\w+:|locationInView:)$/, "CGPoint"],
  [/^(contentSize|sizeThatFits:)$/, "CGSize"],
  [/^rangeOf/, "NSRange"],
  [
    /^(string(By|With)|substring|componentsJoined|(localizedD|d)escription$|(absolute|lowercase|uppercase)String$)/,
    "NSString *",
  ],
  [/^(file)?URL(By|With)/, "NSURL *"],
  [/^(class|superclass)$/, "Class"],
];

/** Foundation's properties that read best with a dot. */
export const COMMON_PROPERTIES =
  /^(count|length|frame|bounds|center|size|path|name|layer|view|window|superview|subviews|firstObject|lastObject|description|UTF8String|\w+Value)$/;

const FLOATS: readonly (readonly [RegExp, SourceType])[] = [
  [/(rect|frame|bounds|insets?):$/i, typeNamed("CGRect")],
  [/(point|center|offset|position):$/i, typeNamed("CGPoint")],
  [/(?<!Font|OfS|Point)(size|fits):$/i, typeNamed("CGSize")],
  [/float:$/i, FLOAT],
  [
    /(double|alpha|red|green|blue|white|hue|duration|delay|interval\w*|timeout|width|height|radius|scale|angle|size|constant|multiplier):$/i,
    DOUBLE,
  ],
];

const UNKNOWN: SourceType = { name: "", kind: "integer", bits: 64 };

export function guessedMessage(
  selector: string,
  { site, valueIn }: OpenCall,
  instanceOf: (name: string) => SourceType,
): Signature {
  const isSet = (place: number): boolean => (site.written & BIT_OF[place]) !== 0;
  const holdsValue = (place: number): boolean =>
    isSet(place) || valueIn(place).op === "result" || valueIn(place).op === "entry";
  const keywords = keywordsOf(selector);
  let integers = 6;
  while (integers > 0 && !isSet(integers + 1)) integers--;
  let floats = 8;
  while (floats > 0 && (site.unread & BIT_OF[V0 + floats - 1]) === 0) floats--;
  // Each keyword that no general register was set for is a float, if its words or the vector registers say so.
  let spare = keywords.length - integers;
  let used = 0;
  const named = keywords.map((keyword) => {
    if (/Range:$|^range:$/.test(keyword)) {
      spare++;
      return typeNamed("NSRange");
    }
    if (/(atomically|animated|enabled|hidden|waitUntilDone|repeats|Directories|bool):$/i.test(keyword))
      return typeNamed("BOOL");
    const type = FLOATS.find(([pattern]) => pattern.test(keyword))?.[1];
    const count = type?.members?.length ?? 1;
    if (!type || spare <= 0 || used + count > 8 || !holdsValue(V0 + used + count - 1)) return undefined;
    spare--;
    used += count;
    return type;
  });
  for (let at = named.length - 1; at >= 0 && spare > 0 && used < floats; at--)
    if (!named[at]) {
      named[at] = DOUBLE;
      spare--;
      used++;
    }
  const types = named.map(
    (type, at) =>
      type ??
      (/(object|key|string|url|target|delegate|error|block|handler|completion|queue|options|userInfo):$/i.test(
        keywords[at],
      ) && !/options:$/i.test(keywords[at])
        ? ID
        : UNKNOWN),
  );
  const name = RESULTS.find(([pattern]) => pattern.test(selector))?.[1];
  const result =
    name === undefined ? undefined : /^NS\w+ \*$/.test(name) ? instanceOf(name.slice(0, -2)) : typeNamed(name);
  const variadic = FORMATTED.test(selector) ? "printf" : LISTED.test(selector) ? "other" : undefined;
  const signature = layOut(
    [ID, typeNamed("SEL"), ...types].map((type) => ({ type })),
    result,
    variadic,
  );
  return {
    ...signature,
    parameters: signature.parameters.map((slot) => (slot.type === UNKNOWN ? { ...slot, type: undefined } : slot)),
  };
}
