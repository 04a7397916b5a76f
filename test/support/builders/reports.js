// One stack in the layout of each tool. `offsets` are in the image, innermost first, and dyld's start calls the last.
const hex = (value) => `0x${value.toString(16)}`;
const LOAD = 0x104400000;
const DYLD = { name: "dyld", uuid: "DDDDDDDD-DDDD-DDDD-DDDD-DDDDDDDDDDDD", load: 0x180000000 };
const START = DYLD.load + 0x6000;
const lines = (...parts) => `${parts.flat().join("\n")}\n`;
const json = (value) => `${JSON.stringify(value, null, 2)}\n`;

const imageList = ({ name, uuid }, load = LOAD, indent = "") => [
  `${indent}Binary Images:`,
  `       ${hex(load)} -        ${hex(load + 0xffffff)} +com.example.app (1.0 - 1) <${uuid}> /Applications/${name}`,
  `       ${hex(DYLD.load)} -        ${hex(DYLD.load + 0x7ffff)}  dyld (1.0) <${DYLD.uuid}> /usr/lib/dyld`,
];
const header = ({ name }) => [
  `Process:         ${name} [7]`,
  "Responsible:     Terminal [3]",
  "Code Type:       ARM64",
  "",
];
const numbered = (index, name, address, text) =>
  `${String(index).padEnd(4)}${name.padEnd(30)}\t${hex(address)} ${text}`;

export const framesOnly = ({ name }, offsets) =>
  lines(
    offsets.map((offset, index) => numbered(index, name, LOAD + offset, `${hex(LOAD)} + ${offset}`)),
    numbered(offsets.length, "dyld", START, "start + 100"),
  );

/** The lines of one process in a spindump. */
export const spindumpProcess = (image, offsets, load = LOAD) => [
  ...header(image),
  '  Thread 0x3e8    DispatchQueue "com.apple.main-thread"(1)    10 samples (1-10)    priority 46 (base 46)',
  `  10  start + 100 (dyld + 24576) [${hex(START)}] 1-10`,
  ...offsets
    .toReversed()
    .map(
      (offset, depth) => `${"  ".repeat(depth + 2)}10  ??? (${image.name} + ${offset}) [${hex(load + offset)}] 1-10`,
    ),
  `${"  ".repeat(offsets.length + 1)} *10  ??? (kernel + 64) [0xfffffe0007004040] (running)`,
  "",
  ...imageList(image, load, "  "),
  "",
];

/** Each frame holds the next. `stated` gives what stands for the offset. */
function nested(image, offsets, isCallerFirst, stated = (offset) => offset) {
  const frame = ({ name, uuid, load = LOAD }, offset) => ({
    binaryUUID: uuid,
    offsetIntoBinaryTextSegment: stated(offset, load),
    sampleCount: isCallerFirst ? 10 : 1,
    binaryName: name,
    address: load + offset,
  });
  const frames = [...offsets.map((offset) => frame(image, offset)), frame(DYLD, 0x6000)];
  const roots = (isCallerFirst ? frames : frames.reverse()).reduce(
    (subFrames, each) => [{ ...each, subFrames }],
    undefined,
  );
  const callStacks = [{ threadAttributed: true, callStackRootFrames: roots }];
  return { callStackTree: { callStackPerThread: true, callStacks }, diagnosticMetaData: { appVersion: "1.0" } };
}

export const REPORTS = {
  crash: (image, offsets) => lines(header(image), "Thread 0 Crashed:", framesOnly(image, offsets), imageList(image)),
  sample: (image, offsets) =>
    lines(
      `Analysis of sampling ${image.name} (pid 7) every 1 millisecond`,
      header(image),
      ["----", "", "Call graph:", "    10 Thread_1000   DispatchQueue_1: com.apple.main-thread  (serial)"],
      `    + 10 start  (in dyld) + 100  [${hex(START)}]`,
      offsets.toReversed().map((offset, depth) => {
        const place = `(in ${image.name})  load address ${hex(LOAD)} + ${hex(offset)}  [${hex(LOAD + offset)}]`;
        return `    + ${"! ".repeat(depth + 1)}10 ???  ${place}`;
      }),
      "",
      imageList(image),
    ),
  spindump: (image, offsets) =>
    lines(
      "Date/Time:        2025-01-01 12:00:00.000 +0000",
      "Event:            hang",
      "",
      spindumpProcess(image, offsets),
    ),
  leaks: (image, offsets) =>
    lines(
      header(image),
      ["----", "", "leaks Report Version: 4.0, multi-line stacks", "Process 7: 1 leak for 32 total leaked bytes.", ""],
      "STACK OF 1 INSTANCE OF 'ROOT LEAK: <malloc>':",
      framesOnly(image, offsets).trimEnd().split("\n").reverse(),
      ["====", "    1 (32 bytes) ROOT LEAK: 0x600000004000 [32]", ""],
      imageList(image),
    ),
  crashlytics: ({ name, uuid }, offsets) =>
    lines(
      ["# Crashlytics - Stack trace", "# Platform: apple", "", "Crashed: com.apple.main-thread"],
      offsets.map((offset, index) =>
        numbered(index, name, offset, `(Missing UUID ${uuid.replaceAll("-", "").toLowerCase()})`),
      ),
      numbered(offsets.length, "dyld", 0x6000, "start + 100"),
    ),
  kscrash({ name, uuid }, offsets) {
    const contents = offsets.map((offset) => ({
      instruction_addr: LOAD + offset,
      object_addr: LOAD,
      object_name: name,
    }));
    contents.push({ instruction_addr: START, object_addr: DYLD.load, object_name: "dyld" });
    const image = { name: `/Applications/${name}`, uuid, cpu_type: 0x100000c, cpu_subtype: 0 };
    return json({
      report: { type: "standard", process_name: name },
      binary_images: [{ ...image, image_addr: LOAD, image_size: 0x1000000 }],
      crash: { error: { type: "mach" }, threads: [{ index: 0, crashed: true, backtrace: { contents, skipped: 0 } }] },
    });
  },
  metrickit: (image, offsets) => json({ crashDiagnostics: [nested(image, offsets, false)] }),
  "metrickit with load addresses": (image, offsets) =>
    json({ crashDiagnostics: [nested(image, offsets, false, (_, load) => load)] }),
  "metrickit of a hang": (image, offsets) => json({ hangDiagnostics: [nested(image, offsets, true)] }),
};

/** The frames of a result that are in the image, innermost first. */
export function framesIn({ backtraces: [{ frames }] }, { name }) {
  const own = frames.filter(({ imageName }) => imageName === name);
  return frames[0].depth === undefined ? own : own.reverse();
}
