// What the reading commands rightly say of the corpus. `says` matches the command's name, its exit code and the message.
export const KNOWN_COMPLAINTS = [
  {
    reason: "the debug map names object files that stayed on the machine that built it",
    file: /^(node|node-x64|fsevents|aperture|detox|notifier|widgets)\//,
    says: /^symbolicate exit 0: the debug map's \/Users\/.*: no such file/,
  },
  {
    reason: "sharp's libvips comes in a package of its own",
    file: /^sharp\//,
    says: /^audit exit 8: missing-library: @rpath\/libvips-cpp/,
  },
  {
    reason: "Detox has an rpath into Xcode",
    file: /\/Detox\.framework\/Detox$/,
    says: /^audit exit 0: build-path: the rpath \/Applications\/Xcode/,
  },
  {
    reason: "esbuild is linked with no UUID, and with an SDK from before programs needed one",
    file: /^esbuild\//,
    says: /^audit exit 0: missing-uuid/,
  },
  {
    reason: "the publisher left a slice unsigned",
    file: /^(fsevents|trash|aperture|notifier|widgets)\/|^nativescript\/.*\/(ios-arm64|xros-arm64|.*maccatalyst)\//,
    says: /^verify exit 8: it is not signed\.$/,
  },
  { reason: "a dSYM is never signed", file: /\.dSYM\//, says: /^verify exit 8: it is not signed\.$/ },
  { reason: "a dSYM holds no code", file: /\.dSYM\//, says: /^disasm exit 7: section "__text" has no bytes/ },
  { reason: "a static library cannot be signed", file: /\.a$/, says: /^verify exit 2: is a static library/ },
];
