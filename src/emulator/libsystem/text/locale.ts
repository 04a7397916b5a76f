// locale.h, xlocale.h and langinfo.h. There are two locales: C, and C with UTF-8 characters.
import { fail } from "../../abi/errno.js";
import { functions, type VariableTable } from "../../abi/signature.js";
import type { Process } from "../../kernel/process.js";
import { variableValue } from "../process/environment.js";

const [LC_ALL, LC_CTYPE, LC_CTYPE_MASK, GLOBAL_LOCALE] = [0, 2, 2, -1];
export const DAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
export const MONTHS = "January February March April May June July August September October November December".split(
  " ",
);
const short = (names: string[]): string[] => names.map((name) => name.slice(0, 3));
/** By nl_item, from D_T_FMT on. */
const ITEMS = [
  ...["%a %b %e %H:%M:%S %Y", "%m/%d/%y", "%H:%M:%S", "%I:%M:%S %p", "AM", "PM"],
  ...[DAYS, short(DAYS), MONTHS, short(MONTHS)].flat(),
  ...["", "", "", "", "", ".", "", "^[yY]", "^[nN]", "yes", "no"],
];

export class Locales {
  name = "C";
  /** What uselocale has set. */
  current = GLOBAL_LOCALE;
  readonly #c: Process;

  constructor(c: Process) {
    this.#c = c;
  }

  /** A locale_t is the address of its name. NULL is the C locale. */
  isUtf8(locale = this.current): boolean {
    return locale === GLOBAL_LOCALE ? this.name !== "C" : locale !== 0 && this.#c.memory.string(locale) !== "C";
  }

  /** Undefined for one that we do not have. */
  resolve(asked: string): string | undefined {
    const name =
      asked || (["LC_ALL", "LC_CTYPE", "LANG"].map((key) => variableValue(this.#c, key)).find(Boolean) ?? "C");
    return name === "C" || name === "POSIX" ? "C" : /^((C|en_US)\.)?UTF-8$/i.test(name) ? name : undefined;
  }
}

const longestCharacter = (c: Process, locale?: number): number => (c.part(Locales).isUtf8(locale) ? 4 : 1);

function item(c: Process, number: number, locale?: number): string {
  return number === 0 ? (c.part(Locales).isUtf8(locale) ? "UTF-8" : "US-ASCII") : (ITEMS[number - 1] ?? "");
}

export const LOCALE = functions({
  "char* setlocale(int, char*)"(c, category, asked) {
    const locales = c.part(Locales);
    const hasCharacters = category === LC_ALL || category === LC_CTYPE;
    if (asked === 0) return hasCharacters ? locales.name : "C";
    const name = locales.resolve(c.memory.string(asked)) ?? fail("ENOENT");
    if (hasCharacters) locales.name = name;
    c.memory.set32(c.variable("__mb_cur_max"), longestCharacter(c));
    return name;
  },
  "void* newlocale(int, char*, long)"(c, mask, asked, base) {
    const name = asked === 0 ? "C" : (c.part(Locales).resolve(c.memory.string(asked)) ?? fail("ENOENT"));
    return mask & LC_CTYPE_MASK ? name : base > 0 ? base : "C";
  },
  "void* duplocale(long)": (c, locale) => (locale === GLOBAL_LOCALE ? c.part(Locales).name : locale || "C"),
  "int freelocale(void*)": () => 0,
  "void* uselocale(long)"(c, locale) {
    const { current } = c.part(Locales);
    if (locale !== 0) c.part(Locales).current = locale;
    return current;
  },
  "lconv* localeconv|localeconv_l()"(c) {
    const record = c.scratch("localeconv", 96);
    c.memory.set64(record, c.constant("."), ...Array<number>(9).fill(c.constant("")));
    c.memory.fill(record + 80, 14, 127);
    return record;
  },
  "char* nl_langinfo(int)": item,
  "char* nl_langinfo_l(int, long)": item,
  "int ___mb_cur_max()": longestCharacter,
  "int ___mb_cur_max_l(long)": longestCharacter,
});

export const LOCALE_VARIABLES: VariableTable = {
  __mb_cur_max: (c) => c.reserveWords(1),
  _c_locale: (c) => c.reserveWords(c.constant("C")),
};
