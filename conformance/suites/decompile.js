// The decompiler on Apple's compilers' code. scripts/sweep-decompiler.js covers every file of the corpus.
import { Decompiler, MachOBinary } from "../../dist/index.js";
import { corpusPath } from "../corpus.js";
import { arm64Images, measure } from "../decompiled.js";

const WIDGETS = ["platforms", "ios", "TNSWidgets.xcframework", "ios-arm64", "TNSWidgets.framework", "TNSWidgets"];

/** Texts and calls that each program's published source has. */
const IN_THE_SOURCE = [
  [["fsevents", "fsevents.node"], "_fse_environment_destroy", ["CFRunLoopStop(", "pthread_join(", "free("]],
  [
    ["trash", "lib", "macos-trash"],
    "_main",
    ['== "--help"', '"Specify one or more paths"', "readLine(strippingNewline: true)"],
  ],
  [
    ["nativescript", ...WIDGETS],
    "+[UIImage(TNSBlocks) tns_safeImageNamed:]",
    ["UIImage *image = [UIImage imageNamed:name];"],
  ],
];

export default function suite(tally) {
  const [decompiled, lifted, phrases] = [
    tally("functions decompiled"),
    tally("functions with no asm", 0.99),
    tally("phrases of the source"),
  ];
  for (const [place, name, expected] of IN_THE_SOURCE) {
    const path = corpusPath(...place);
    const { code } = new Decompiler(MachOBinary.open(path)).decompile(name);
    for (const phrase of expected) phrases.compare(code.includes(phrase), true, `${phrase} in ${name}`);
    for (const image of arm64Images([path])) {
      const { functions, failures, withAsm } = measure(image, 2);
      for (let index = 0; index < functions; index++) {
        decompiled.compare(failures[index], undefined, path);
        lifted.compare(withAsm[index], undefined, path);
      }
    }
  }
}
