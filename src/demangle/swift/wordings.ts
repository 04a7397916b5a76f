// The words for each symbol, by its operator. "{0}" is the first operand, in the order of the mangled name.
// "{0|.}" joins a list with dots. What lies between « and » is left out when the operand within it is empty.

/** The full text, and the simplified one where that differs. */
export type Wording = string | readonly [full: string, short: string];

/** The simplified text does not tell such a symbol from its operand. */
const unsaid = (full: string): Wording => [full, "{0}"];

const KEY_PATH = "for {0} : {1}{2|}«, {3}»";
const COMPLETION_HANDLER = "@objc completion handler block implementation for {2}{0} with result type {1}« {3}»";
const WITH_RESPECT_TO = "with respect to parameters {3} and results {4}« with {1}»";

const METADATA = {
  N: "type metadata for {0}",
  Mf: "full type metadata for {0}",
  MP: "generic type metadata pattern for {0}",
  Ma: "type metadata accessor for {0}",
  ML: "lazy cache variable for type metadata for {0}",
  MD: "demangling cache variable for type metadata for {0}",
  Md: "demangling cache variable for type metadata for {0}",
  MR: "mangled name reference for type metadata for {0}",
  Mr: "type metadata completion function for {0}",
  Mi: "type metadata instantiation function for {0}",
  MI: "type metadata instantiation cache for {0}",
  Ml: "type metadata singleton initialization cache for {0}",
  Mm: "metaclass for {0}",
  MM: "specialized generic metaclass for {0}",
  Mb: "canonical specialized generic type metadata accessor for {0}",
  Mn: "nominal type descriptor for {0}",
  Mu: "method lookup function for {0}",
  MU: "ObjC metadata update function for {0}",
  Ms: "ObjC resilient class stub for {0}",
  Mt: "full ObjC resilient class stub for {0}",
  Mo: "class metadata base offset for {0}",
  Mp: "protocol descriptor for {0}",
  MV: "property descriptor for {0}",
  MXM: "module descriptor {0}",
  MXE: "extension descriptor {0}",
  MXX: "anonymous descriptor {0}",
  MXY: "anonymous descriptor {0}",
  MXA: "generic parameter reference for {0}.{1|.}",
  MF: "reflection metadata field descriptor {0}",
  MB: "reflection metadata builtin descriptor {0}",
  MA: "reflection metadata associated type descriptor {0}",
  MC: "reflection metadata superclass descriptor {0}",
  MQ: "opaque type descriptor for {0}",
  Mg: "opaque type descriptor accessor for {0}",
  Mh: "opaque type descriptor accessor impl for {0}",
  Mj: "opaque type descriptor accessor key for {0}",
  Mk: "opaque type descriptor accessor var for {0}",
  MK: "metadata instantiation cache for {0}",
  MJ: "cache variable for noncanonical specialized generic type metadata for {0}",
  MN: "noncanonical specialized generic type metadata for {0}",
  Mz: "flag for loading of canonical specialized generic type metadata for {0}",
  Mq: "uniquable {0}",
  Hn: "nominal type descriptor runtime record for {0}",
  Hr: "protocol descriptor runtime record for {0}",
  Ho: "opaque type descriptor runtime record for {0}",
  Hc: "protocol conformance descriptor runtime record for {0}",
  HF: unsaid("accessible function runtime record for {0}"),
  Xg: "existential shape for {0}",
  XG: "existential shape for «{0} »{1}",
  Wvd: "direct field offset for {0}",
  Wvi: "indirect field offset for {0}",
  WC: "enum case for {0}",
  WZ: "one-time initialization function for {1}",
  Wz: "one-time initialization token for {1}",
} as const;

const WITNESSES = {
  w: ["{1} value witness for {0}", "{1} for {0}"],
  WV: "value witness table for {0}",
  MS: "protocol self-conformance descriptor for {0}",
  WS: "protocol self-conformance witness table for {0}",
  TS: "protocol self-conformance witness for {0}",
  Mc: "protocol conformance descriptor for {0}",
  WP: "protocol witness table for {0}",
  Wa: "protocol witness table accessor for {0}",
  WG: "generic protocol witness table for {0}",
  Wp: "protocol witness table pattern for {0}",
  Wr: "resilient protocol witness table for {0}",
  WI: "instantiation function for generic protocol witness table for {0}",
  WL: "lazy protocol witness table cache variable for type {0} and conformance {1}",
  Wl: "lazy protocol witness table accessor for type {0} and conformance {1}",
  Wt: "associated type metadata accessor for {1} in {0}",
  WT: "associated type witness table accessor for {1|.} : {2} in {0}",
  Wb: "base witness table accessor for {1} in {0}",
  TW: "protocol witness for {1} in conformance {0}",
  TL: "protocol requirements base descriptor for {0}",
  Tl: "associated type descriptor for {0}",
  TM: "default associated type metadata accessor for {0}",
  Tn: "associated conformance descriptor for {0}.{1|.}: {2}",
  TN: "default associated conformance accessor for {0}.{1|.}: {2}",
  Tb: "base conformance descriptor for {0}: {1}",
} as const;

const CONFORMANCE_PATHS = {
  HC: "concrete protocol conformance {0} to {1}« with conditional requirements: ({2})»",
  HP: "protocol conformance ref (type's module) {0}",
  Hp: "protocol conformance ref (protocol's module) {0}",
  HR: "protocol conformance ref (retroactive) {1}« in {0}»",
  HD: "dependent root protocol conformance {0} to {1}",
  HI: "dependent inherited protocol conformance {0} to {1}",
  HA: "dependent associated protocol conformance {0} to {1}: {2}",
  HO: "dependent opaque protocol conformance {0} of {1}",
  HX: "pack protocol conformance ({0})",
  g: "retroactive @ {1} {0}",
} as const;

const OUTLINED = {
  WOy: "outlined copy of {0}{1}",
  WOe: "outlined consume of {0}{1}",
  WOr: "outlined retain of {0}",
  WOs: "outlined release of {0}",
  WOb: "outlined init with take of {0}",
  WOB: "outlined init with take of {0}",
  WOc: "outlined init with copy of {0}",
  WOC: "outlined init with copy of {0}",
  WOd: "outlined assign with take of {0}",
  WOD: "outlined assign with take of {0}",
  WOf: "outlined assign with copy of {0}",
  WOF: "outlined assign with copy of {0}",
  WOh: "outlined destroy of {0}",
  WOH: "outlined destroy of {0}",
  WOg: "outlined enum get tag of {0}",
  WOi: "outlined enum tag store of {0}",
  WOj: "outlined enum project data for load of {0}",
  Tv: "outlined {2} #{1} of {0}",
  Te: "outlined bridged method ({1}) of {0}",
} as const;

const THUNKS = {
  Tj: "dispatch thunk of {0}",
  Tq: "method descriptor for {0}",
  Tc: "curry thunk of {0}",
  To: "@objc {0}",
  TO: "@nonobjc {0}",
  TD: "dynamic {0}",
  Td: "super {0}",
  Tu: "async function pointer to {0}",
  Twc: "coro function pointer to {0}",
  Twd: "default override of {0}",
  TwS: "#_hasSymbol query for {0}",
  TwB: "back deployment fallback for {0}",
  Twb: unsaid("back deployment thunk for {0}"),
  Tm: unsaid("merged {0}"),
  TE: unsaid("distributed thunk {0}"),
  TF: unsaid("distributed accessor for {0}"),
  TI: unsaid("dynamically replaceable thunk for {0}"),
  Tx: unsaid("dynamically replaceable key for {0}"),
  TX: unsaid("dynamically replaceable variable for {0}"),
  TQ: unsaid("({1}) await resume partial function for {0}"),
  TY: unsaid("({1}) suspend resume partial function for {0}"),
  TA: ["partial apply forwarder« for {0}»", "partial apply« for {0}»"],
  Ta: ["partial apply ObjC forwarder« for {0}»", "partial apply« for {0}»"],
  TV: "vtable thunk for {1} dispatching to {0}",
  TB: "property behavior initializer for {1} with {2} in {0}",
  TC: "coroutine continuation prototype for {0}",
  TR: ["reabstraction thunk helper «{2} »from {0} to {1}", "thunk for {0}"],
  Tr: ["reabstraction thunk «{2} »from {0} to {1}", "thunk for {0}"],
  Ty: ["reabstraction thunk «{3} »from {0} to {1} self {2}", "thunk for {0}"],
  TU: "{0} with global actor constraint {1}",
  Tz: COMPLETION_HANDLER,
  TZ: `predefined ${COMPLETION_HANDLER}`,
  TK: `key path getter ${KEY_PATH}`,
  Tk: `key path setter ${KEY_PATH}`,
  Tkmu: `key path unapplied method ${KEY_PATH}`,
  TkMA: `key path applied method ${KEY_PATH}`,
  TH: "key path index equality operator for {1}({0})",
  Th: "key path index hash operator for {1}({0})",
  TJ: [`{2} of {0} ${WITH_RESPECT_TO}`, "{2} of {0}"],
  TJV: [`vtable thunk for {2} of {0} ${WITH_RESPECT_TO}`, "vtable thunk for {2} of {0}"],
  WJ: `{2} differentiability witness for {0} ${WITH_RESPECT_TO}`,
  TJO: [
    "autodiff self-reordering reabstraction thunk for {3} «{2} »from {0} to {1}",
    "autodiff self-reordering reabstraction thunk for {0}",
  ],
  TJS: [
    "autodiff subset parameters thunk for {2} from {0} with respect to parameters {3} and results {4} to parameters {5}« of type {1}»",
    "autodiff subset parameters thunk for {2} from {0}",
  ],
} as const;

const OTHERS = {
  D: "{0}",
  QO: "<<opaque return type of {0}>>",
  fa: "runtime attribute generator of {1} for {0}",
  fMX: "module {0} file {1} line {2} column {3}",
  "()": "({0})",
  ".": unsaid('{0} with unmangled suffix "{1}"'),
} as const;

export type SymbolOperator = keyof (typeof METADATA &
  typeof WITNESSES &
  typeof CONFORMANCE_PATHS &
  typeof OUTLINED &
  typeof THUNKS &
  typeof OTHERS);

export function allWordings(): Readonly<Record<SymbolOperator, Wording>> {
  return { ...METADATA, ...WITNESSES, ...CONFORMANCE_PATHS, ...OUTLINED, ...THUNKS, ...OTHERS };
}
