// What the program can learn of its process, user and machine. All of it is made up, and the same on every host.
import { fail } from "../../abi/errno.js";
import { functions, type VariableTable } from "../../abi/signature.js";
import { notServed } from "../../abi/tasks.js";
import { DARWIN_PAGE_SIZE, STACK_SIZE } from "../../cpu/layout.js";
import { MAX_DESCRIPTORS } from "../../kernel/descriptors.js";
import { PATH_MAX } from "../../kernel/paths.js";
import type { Process } from "../../kernel/process.js";
import { copyBounded } from "../text/string.js";

export const [PROCESS_ID, USER_ID, GROUP_ID] = [1000, 501, 20];
const [USER, HOST, RELEASE] = ["user", "localhost", "23.0.0"];
const UNLIMITED = (1n << 63n) - 1n;
const [RLIMIT_STACK, RLIMIT_NOFILE] = [3, 8];
/** By the numbers that stand for them. */
const SYSCTL_NAMES: Readonly<Partial<Record<string, string>>> = {
  "1.1": "kern.ostype",
  "1.2": "kern.osrelease",
  "1.10": "kern.hostname",
  "6.1": "hw.machine",
  "6.3": "hw.ncpu",
  "6.7": "hw.pagesize",
  "6.24": "hw.memsize",
  "6.25": "hw.activecpu",
};

/** A number takes 4 bytes, and a bigint 8. */
function sysctlValue(c: Process, name: string): string | number | bigint {
  if (/^hw\.(ncpu|activecpu|(physical|logical)cpu(_max)?)$/.test(name)) return 1;
  const values = new Map(
    Object.entries({
      "kern.ostype": "Darwin",
      "kern.osrelease": RELEASE,
      "kern.osproductversion": "14.0",
      "kern.hostname": HOST,
      "hw.machine": "arm64",
      "hw.pagesize": BigInt(DARWIN_PAGE_SIZE),
      "hw.memsize": BigInt(c.memoryLimit),
      "hw.cachelinesize": 128n,
      "hw.optional.arm64": 1,
      "hw.optional.neon": 1,
    }),
  );
  return values.get(name) ?? fail("ENOENT");
}

function sysctl(c: Process, name: string, to: number, sizePlace: number, newValue: number): void {
  if (newValue !== 0) fail("EPERM");
  const value = sysctlValue(c, name);
  const room = to === 0 ? Infinity : c.memory.long(sizePlace);
  const isShort = typeof value === "number" || (room === 4 && Number(value) < 2 ** 31);
  const bytes =
    typeof value === "string"
      ? Buffer.from(`${value}\0`)
      : new Uint8Array(BigInt64Array.of(BigInt(value)).buffer, 0, isShort ? 4 : 8);
  if (bytes.length > room) fail("ENOMEM");
  if (to !== 0) c.memory.write(to, bytes);
  c.memory.set64(sizePlace, bytes.length);
}

function passwd(c: Process, to = c.scratch("passwd", 72)): number {
  const [name, hidden, empty, home, shell] = [USER, "*", "", "/var/empty", "/bin/sh"].map((text) => c.constant(text));
  c.memory.set64(to, name, hidden, BigInt(USER_ID) | (BigInt(GROUP_ID) << 32n), 0, empty, name, home, shell, 0);
  return to;
}

export const IDENTITY = functions({
  "pid_t getpid|getpgrp()": () => PROCESS_ID,
  "pid_t getppid()": () => 1,
  "uid_t getuid|geteuid()": () => USER_ID,
  "gid_t getgid|getegid()": () => GROUP_ID,
  "int issetugid()": () => false,
  "char* getlogin()": () => USER,
  "passwd* getpwuid(uid_t)": (c, user) => (user === USER_ID ? passwd(c) : 0),
  "passwd* getpwnam(const char*)": (c, name) => (name === USER ? passwd(c) : 0),
  "int getpwuid_r(uid_t, passwd*, char*, size_t, passwd**)": (c, user, to, _room, _size, result) =>
    c.memory.set64(result, user === USER_ID ? passwd(c, to) : 0),
  "int gethostname(char*, size_t)": (c, to, size) => void copyBounded(c, to, HOST, size),
  "int uname(utsname*)": (c, to) =>
    ["Darwin", HOST, RELEASE, "machscope", "arm64"].forEach((text, index) =>
      c.memory.setString(to + 256 * index, text),
    ),
  "int getpagesize()": () => DARWIN_PAGE_SIZE,
  "int getdtablesize()": () => MAX_DESCRIPTORS,
  "long sysconf(int)"(c, name) {
    // ARG_MAX, CLK_TCK, OPEN_MAX, PAGESIZE, the two counts of processors, GETPW_R_SIZE_MAX and PHYS_PAGES.
    const values: Partial<Record<number, number>> = {
      1: 1 << 20,
      3: 100,
      5: MAX_DESCRIPTORS,
      29: DARWIN_PAGE_SIZE,
      57: 1,
      58: 1,
      71: 4096,
      200: Math.floor(c.memoryLimit / DARWIN_PAGE_SIZE),
    };
    return values[name] ?? notServed();
  },
  "long pathconf|fpathconf(void*, int)": (_, _file, name) => (name === 4 ? 255 : name === 5 ? PATH_MAX : notServed()),
  // The user has no folders of their own for temporary files and caches.
  "size_t confstr(int)": (c) => c.failWith("EINVAL", 0),
  "int sysctlbyname(const char*, void*, size_t*, void*)": sysctl,
  "int sysctl(int*, unsigned, void*, size_t*, void*)": (c, name, _, ...rest) =>
    sysctl(c, SYSCTL_NAMES[`${c.memory.i32(name)}.${c.memory.i32(name + 4)}`] ?? notServed(), ...rest),
  "int getrlimit(int, rlimit*)"(c, resource, to) {
    const limit = resource === RLIMIT_STACK ? STACK_SIZE : resource === RLIMIT_NOFILE ? MAX_DESCRIPTORS : UNLIMITED;
    c.memory.set64(to, limit, limit);
  },
  "int setrlimit|setpriority()": () => fail("EPERM"),
  "int __isPlatformVersionAtLeast(int, unsigned)": (_, _platform, major) => major <= 14,
});

export const IDENTITY_VARIABLES: VariableTable = {
  vm_page_size: (c) => c.reserveWords(DARWIN_PAGE_SIZE),
  __stack_chk_guard: (c) => c.reserveWords(0x5eed_c0de_57ac_0000n),
};
