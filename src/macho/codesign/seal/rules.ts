// The rules by which codesign seals a bundle. The patterns are Apple's, letter for letter, unescaped dots and all.
import type { BundleLayout } from "../../bundle.js";

type RuleValue = { weight: number; omit?: true; optional?: true; nested?: true };

export type RuleTable = Readonly<Record<string, RuleValue | true>>;

export const MATCH_ALL = "^.*";
const CODE_FOLDERS =
  "^(Frameworks|SharedFrameworks|PlugIns|Plug-ins|XPCServices|Helpers|MacOS|Library/(Automator|Spotlight|LoginItems))/";

/** `rules` is for the obsolete first form of the seal, which is still written beside the second. */
export function defaultRules(layout: BundleLayout): { readonly rules: RuleTable; readonly rules2: RuleTable } {
  const resources = layout === "flat" ? "" : "Resources/";
  const languages: RuleTable = {
    [`^${resources}.*\\.lproj/`]: { optional: true, weight: 1000 },
    [`^${resources}Base\\.lproj/`]: { weight: 1010 },
    [`^${resources}.*\\.lproj/locversion.plist$`]: { omit: true, weight: 1100 },
  };
  const onMac: RuleTable = {
    "^Resources/": { weight: 20 },
    "^[^/]+$": { nested: true, weight: 10 },
    [CODE_FOLDERS]: { nested: true, weight: 10 },
  };
  return {
    rules: { ...languages, [layout === "flat" ? MATCH_ALL : "^Resources/"]: true, "^version.plist$": true },
    rules2: {
      ...languages,
      ...(layout === "flat" ? {} : onMac),
      [MATCH_ALL]: true,
      "^version\\.plist$": { weight: 20 },
      "^embedded\\.provisionprofile$": { weight: 20 },
      "^Info\\.plist$": { omit: true, weight: 20 },
      "^PkgInfo$": { omit: true, weight: 20 },
      "^(.*/)?\\.DS_Store$": { omit: true, weight: 2000 },
      ".*\\.dSYM($|/)": { weight: 11 },
    },
  };
}

/** Whatever the rules say: the App Store's receipt and a stapled ticket, or the link that it replaced, come later. */
export const isAddedByApple = (name: string): boolean => /^(_MASReceipt($|\/)|CodeResources$)/.test(name);
