// The calendar of time.h. Local time is UTC, unless TZ names a zone such as Europe/Paris.
import { cached } from "../../../support/cached.js";
import { fail } from "../../abi/errno.js";
import { functions, type VariableTable } from "../../abi/signature.js";
import { notServed } from "../../abi/tasks.js";
import type { Process } from "../../kernel/process.js";
import { variableValue } from "../process/environment.js";
import { DAYS, MONTHS } from "../text/locale.js";

const TM = { size: 56, isSummer: 32, offset: 40, zone: 48 };
const DAY = 86_400;
const COMPOSITES: Readonly<Partial<Record<string, string>>> = {
  c: "%a %b %e %H:%M:%S %Y",
  D: "%m/%d/%y",
  x: "%m/%d/%y",
  F: "%Y-%m-%d",
  T: "%H:%M:%S",
  X: "%H:%M:%S",
  R: "%H:%M",
  r: "%I:%M:%S %p",
  v: "%e-%b-%Y",
  "+": "%a %b %e %H:%M:%S %Z %Y",
};
const formats = new Map<string, Intl.DateTimeFormat>();

function zoneOf(c: Process): string | undefined {
  const zone = variableValue(c, "TZ")?.replace(/^:/, "");
  return !zone || /^(UTC|GMT)0?$/.test(zone) ? undefined : zone;
}

function zoneName(timeZone: string, timeZoneName: "short" | "longOffset", seconds: number): string {
  try {
    const format = cached(
      formats,
      `${timeZone} ${timeZoneName}`,
      () => new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName }),
    );
    return format.formatToParts(seconds * 1000).find(({ type }) => type === "timeZoneName")?.value ?? "";
  } catch {
    return notServed();
  }
}

/** Seconds east of UTC. */
function offsetAt(zone: string | undefined, seconds: number): number {
  const [, sign, hours = 0, minutes = 0, rest = 0] =
    (zone && /([-+])(\d+):(\d+)(?::(\d+))?/.exec(zoneName(zone, "longOffset", seconds))) || [];
  return (sign === "-" ? -1 : 1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(rest));
}

/** Unlike Date.UTC, it takes the years 0 to 99 as they are. */
const dayStart = (year: number, month: number, day: number): number =>
  new Date(0).setUTCFullYear(year, month, day) / 1000;

function split(c: Process, seconds: number, to: number, zone: string | undefined): number {
  if (!(Math.abs(seconds) < 8e12)) fail("EOVERFLOW");
  const offset = offsetAt(zone, seconds);
  const date = new Date((seconds + offset) * 1000);
  const year = date.getUTCFullYear();
  const isSummer = offset > Math.min(...[0, 6].map((month) => offsetAt(zone, dayStart(year, month, 1))));
  const time = [date.getUTCSeconds(), date.getUTCMinutes(), date.getUTCHours()];
  const day = [
    date.getUTCDate(),
    date.getUTCMonth(),
    year - 1900,
    date.getUTCDay(),
    (seconds + offset - dayStart(year, 0, 1)) / DAY,
  ];
  c.memory.write(to, new Uint8Array(Int32Array.of(...time, ...day, Number(isSummer), 0).buffer));
  c.memory.set64(to + TM.offset, offset, c.constant(zone ? zoneName(zone, "short", seconds) : "UTC"));
  return to;
}

const fieldsAt = (c: Process, tm: number): number[] =>
  Array.from({ length: 8 }, (_, index) => c.memory.i32(tm + 4 * index));

function secondsOf(c: Process, tm: number, zone: string | undefined): number {
  const [second, minute, hour, day, month, year] = fieldsAt(c, tm);
  const local = dayStart(year + 1900, month, day) + hour * 3600 + minute * 60 + second;
  return Number.isNaN(local) ? fail("EOVERFLOW") : local - offsetAt(zone, local - offsetAt(zone, local));
}

function join(c: Process, tm: number, zone: string | undefined): number {
  const seconds = secondsOf(c, tm, zone);
  split(c, seconds, tm, zone);
  return seconds;
}

function formatTime(c: Process, format: string, tm: number): string {
  const [second, minute, hour, day, month, years, weekday, yearDay] = fieldsAt(c, tm);
  const [year, fromMonday] = [years + 1900, (weekday + 6) % 7];
  // An ISO week belongs to the year of its Thursday.
  const thursday = dayStart(year, 0, yearDay + 1 - fromMonday + 3);
  const weekYear = new Date(thursday * 1000).getUTCFullYear();
  const numbers: Partial<Record<string, readonly [value: number, width: number, padding?: string]>> = {
    S: [second, 2],
    M: [minute, 2],
    H: [hour, 2],
    k: [hour, 2, " "],
    I: [hour % 12 || 12, 2],
    l: [hour % 12 || 12, 2, " "],
    d: [day, 2],
    e: [day, 2, " "],
    m: [month + 1, 2],
    Y: [year, 4],
    y: [year % 100, 2],
    C: [year / 100, 2],
    j: [yearDay + 1, 3],
    w: [weekday, 1],
    u: [fromMonday + 1, 1],
    U: [(yearDay + 7 - weekday) / 7, 2],
    W: [(yearDay + 7 - fromMonday) / 7, 2],
    G: [weekYear, 4],
    g: [weekYear % 100, 2],
    V: [(thursday - dayStart(weekYear, 0, 1)) / (7 * DAY) + 1, 2],
  };
  const [dayName, monthName] = [DAYS[weekday] ?? "?", MONTHS[month] ?? "?"];
  const words: Partial<Record<string, string>> = {
    A: dayName,
    a: dayName.slice(0, 3),
    B: monthName,
    b: monthName.slice(0, 3),
    h: monthName.slice(0, 3),
    p: hour < 12 ? "AM" : "PM",
    n: "\n",
    t: "\t",
  };
  return format.replace(/%([-_0]?)[EO]?([^])/g, (_, flag: string, letter: string) => {
    const [number, composite] = [numbers[letter], COMPOSITES[letter]];
    if (number)
      return String(Math.floor(number[0])).padStart(
        flag === "-" ? 0 : number[1],
        flag === "_" ? " " : flag || (number[2] ?? "0"),
      );
    if (composite) return formatTime(c, composite, tm);
    if (letter === "s") return String(secondsOf(c, tm, zoneOf(c)));
    if (letter === "Z") return c.memory.pointer(tm + TM.zone) ? c.memory.string(c.memory.pointer(tm + TM.zone)) : "UTC";
    if (letter !== "z") return words[letter] ?? letter;
    const minutes = Math.trunc(c.memory.long(tm + TM.offset) / 60);
    return (
      (minutes < 0 ? "-" : "+") +
      String(Math.floor(Math.abs(minutes) / 60) * 100 + (Math.abs(minutes) % 60)).padStart(4, "0")
    );
  });
}

const local = (c: Process, time: number, to = c.scratch("tm", TM.size)): number =>
  split(c, c.memory.long(time), to, zoneOf(c));
const universal = (c: Process, time: number, to = c.scratch("tm", TM.size)): number =>
  split(c, c.memory.long(time), to, undefined);
const asText = (c: Process, tm: number, to = c.scratch("asctime", 64)): number =>
  c.memory.setString(to, formatTime(c, "%c\n", tm));

function setZone(c: Process): void {
  const [zone, year] = [zoneOf(c), new Date().getUTCFullYear()];
  const [winter, summer] = [dayStart(year, 0, 1), dayStart(year, 6, 1)].sort(
    (a, b) => offsetAt(zone, a) - offsetAt(zone, b),
  );
  c.memory.set64(
    c.variable("tzname"),
    ...[winter, summer].map((time) => c.constant(zone ? zoneName(zone, "short", time) : "UTC")),
  );
  c.memory.set64(c.variable("timezone"), -offsetAt(zone, winter));
  c.memory.set32(c.variable("daylight"), Number(offsetAt(zone, winter) !== offsetAt(zone, summer)));
}

export const CALENDAR = functions({
  "tm* localtime(time_t*)": local,
  "tm* localtime_r(time_t*, tm*)": local,
  "tm* gmtime(time_t*)": universal,
  "tm* gmtime_r(time_t*, tm*)": universal,
  "time_t mktime(tm*)": (c, tm) => join(c, tm, zoneOf(c)),
  "time_t timegm(tm*)": (c, tm) => join(c, tm, undefined),
  "char* asctime(tm*)": asText,
  "char* asctime_r(tm*, char*)": asText,
  "char* ctime(time_t*)": (c, time) => asText(c, local(c, time)),
  "char* ctime_r(time_t*, char*)": (c, time, to) => asText(c, local(c, time, c.scratch("ctime_r", TM.size)), to),
  "size_t strftime|strftime_l(char*, size_t, const char*, tm*)"(c, to, size, format, tm) {
    const text = formatTime(c, format, tm);
    return text.length < size ? (c.memory.setString(to, text), text.length) : 0;
  },
  "void tzset()": setZone,
});

export const CALENDAR_VARIABLES: VariableTable = {
  tzname: (c) => c.reserveWords(c.constant("UTC"), c.constant("UTC")),
  timezone: (c) => c.reserve(8),
  daylight: (c) => c.reserve(4),
};
