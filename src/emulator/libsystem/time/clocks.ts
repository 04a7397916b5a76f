// The clocks of time.h, sys/time.h and mach/mach_time.h, and sleeping.
import { fail } from "../../abi/errno.js";
import { functions } from "../../abi/signature.js";
import type { Process } from "../../kernel/process.js";
import { sleep } from "../process/signal.js";

const [REALTIME, PROCESS_TIME, THREAD_TIME] = [0, 12, 16];
const BILLION = 1_000_000_000n;

export const uptime = (): bigint => BigInt(Math.round(performance.now() * 1e6));
const cpuTime = (): bigint => BigInt(process.cpuUsage().user) * 1000n;
const timeOf = (clock: number): bigint =>
  clock === REALTIME
    ? BigInt(Math.round(performance.timeOrigin * 1000)) * 1000n + uptime()
    : clock === PROCESS_TIME || clock === THREAD_TIME
      ? cpuTime()
      : uptime();

/** A timespec, or with a `unit` of 1000 nanoseconds a timeval. */
const store = (c: Process, to: number, time: bigint, unit = 1n): void =>
  c.memory.set64(to, time / BILLION, (time % BILLION) / unit);
export const millisecondsAt = ({ memory }: Process, timespec: number): number =>
  memory.long(timespec) * 1000 + memory.long(timespec + 8) / 1e6;

export const CLOCKS = functions({
  "time_t time(time_t*)"(c, to) {
    const seconds = timeOf(REALTIME) / BILLION;
    if (to !== 0) c.memory.set64(to, seconds);
    return seconds;
  },
  "int gettimeofday(timeval*, timezone*)"(c, to, zone) {
    if (to !== 0) store(c, to, timeOf(REALTIME), 1000n);
    if (zone !== 0) c.memory.set64(zone, 0);
  },
  "int clock_gettime(int, timespec*)": (c, clock, to) => store(c, to, timeOf(clock)),
  "int clock_getres(int, timespec*)": (c, _, to) => store(c, to, 1000n),
  "uint64_t clock_gettime_nsec_np(int)": (_, clock) => timeOf(clock),
  "clock_t clock()": () => cpuTime() / 1000n,
  "clock_t times(tms*)": (c, to) => (c.memory.set64(to, cpuTime() / 10_000_000n, 0, 0, 0), uptime() / 10_000_000n),
  "int getrusage(int, rusage*)": (c, who, to) => (
    c.memory.fill(to, 144, 0),
    store(c, to, who === 0 ? cpuTime() : 0n, 1000n)
  ),
  "uint64_t mach_absolute_time|mach_continuous_time|mach_approximate_time()": uptime,
  "int mach_timebase_info(mach_timebase_info*)": (c, to) => c.memory.set64(to, 0x1_0000_0001n),
  "double difftime(time_t, time_t)": (_, end, start) => end - start,
  *"unsigned sleep(unsigned)"(c, seconds) {
    return Math.ceil((yield* sleep(c, 1000 * seconds)) / 1000);
  },
  *"int usleep(unsigned)"(c, microseconds) {
    if (yield* sleep(c, microseconds / 1000)) fail("EINTR");
  },
  *"int nanosleep(timespec*, timespec*)"(c, span, rest) {
    const left = yield* sleep(c, millisecondsAt(c, span));
    if (left > 0 && rest !== 0) store(c, rest, BigInt(Math.round(left * 1e6)));
    if (left > 0) fail("EINTR");
  },
});
