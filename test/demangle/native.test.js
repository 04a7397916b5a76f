import { expect, test } from "vitest";
import { demangle } from "../../src/demangle/demangle.js";
import { withReturnTypes } from "../support/judges/name-judge.js";
import { needTools, runTool } from "../support/tools.js";

// prettier-ignore
const AS_LLVM_HAS_THEM = [
  ["_Z3addii", "add(int, int)"],
  ["_ZNK2ns5Shape4areaERKS0_", "ns::Shape::area(ns::Shape const&) const"],
  ["_ZN2ns5ShapeD2Ev.cold.1", "ns::Shape::~Shape() (.cold.1)"],
  ["_ZN12_GLOBAL__N_15tableE", "(anonymous namespace)::table"],
  ["_Z1f1AIS_IiEE5ArrayILm8EE", "f(A<A<int>>, Array<8ul>)"],
  ["_Z1f1AILN2ns4ModeE3EEPA12_iPFvS0_E", "f(A<(ns::Mode)3>, int (*) [12], void (*)(ns))"],
  ["_Z1fOFviE", "f(void (&&)(int))"],
  ["_ZN2ns4swapB3tagEPNS_1AES1_", "ns::swap[abi:tag](ns::A*, ns::A*)"],
  ["_ZN2ns6EQueue3popENS_5ErrorE", "ns::EQueue::pop(ns::Error)"],
  ["_Z1fI6EQueueE", "f<EQueue>"],
  ["_Z1fN2ns4ModeE1AILS0_12EjENS_5ErrorE", "f(ns::Mode, A<(ns::Mode)12, unsigned int>, ns::Error)"],
  ["_Z2πv", "π()"],
  ["_ZTVN2ns5ShapeE", "vtable for ns::Shape"],
  ["_ZTT5Shape", "VTT for Shape"],
  ["_ZTC1A8_1B", "construction vtable for B-in-A"],
  ["_ZThn16_N1A1fEv", "non-virtual thunk to A::f()"],
  ["_ZTv0_n24_N1A1fEv", "virtual thunk to A::f()"],
  ["_ZTch0_h8_N1A1fEv", "covariant return thunk to A::f()"],
  ["_ZTW5state", "thread-local wrapper routine for state"],
  ["_ZZ4mainENKUliE0_clEi", "main::'lambda0'(int)::operator()(int) const"],
  ["___ZN1A1fEv_block_invoke_2", "invocation function for block in A::f()"],
  ["_Z4keepPU16objcproto6Saving11objc_object", "keep(id<Saving>)"],
  ["_Z4openPU16objcproto6Saving5Store", "open(Store<Saving>*)"],
  ["_Z5laterPKU13block_pointerFviE", "later(void (int) block_pointer const*)"],
  ["_ZN4NoteC1IcEET_i", "Note::Note<char>(char, int)"],
  ["_ZN7DerivedCI14BaseEi", "Derived::Derived(int)"],
  ["_ZNH4Note4sizeERKS_", "Note::size(this Note const&)"],
  ["_ZNK5scaleMUliE_clEi", "scale::'lambda'(int)::operator()(int) const"],
  ["_RINvCs1234_5crate3mapRShTlbEKj3_EB2_", "crate::map::<&[u8], (i32, bool), 3>"],
  ["_RNvXCs1234_5crateINtB2_4ListpENtB2_4Show4show", "<crate::List<_> as crate::Show>::show"],
  ["_RNCNvCs1234_5crate4mains_0", "crate::main::{closure#1}"],
  ["_RINvC1a1fFG_UKCRL0_eEuDNtC1a1Tp4ItemmEL_E", 'a::f::<for<\'a> unsafe extern "C" fn(&\'a str), dyn a::T<Item = u32>>'],
  ["_RNvC1au7caf_dma", "a::café"],
  ["_RNvNtCs1234_5crate3net7connect", "crate::net::connect"],
];

test.for(AS_LLVM_HAS_THEM)("%s, with and without Mach-O's underscore", ([name, text]) => {
  expect([demangle(name), demangle(`_${name}`)]).toEqual([text, text]);
});

test("those texts are llvm-cxxfilt's", (context) => {
  needTools(context, "llvm-cxxfilt");
  const names = AS_LLVM_HAS_THEM.map(([name]) => name);
  expect(runTool("llvm-cxxfilt", ["--no-strip-underscore", ...names])).toBe(
    AS_LLVM_HAS_THEM.map(([, text]) => `${text}\n`).join(""),
  );
});

// prettier-ignore
const TEMPLATES = [
  ["_Z4emitIJiRiEEvDpOT_", "void", "emit<int, int&>(int&&, int&)"],
  ["_Z4takeITk3AnyiEvT_", "void", "take<int>(int)"],
  ["_Z4wrapIJicEEvDp4ListIJT_EE", "void", "wrap<int, char>(List<int>, List<char>)"],
  ["_ZZ5countvENKUlT_E_clIiEEDaS_", "auto", "count()::'lambda'(auto)::operator()<int>(auto) const"],
  ["_ZZ5countvENKUlTyT_E_clIiEEDaS_", "auto", "count()::'lambda'<typename $T>($T)::operator()<int>($T) const"],
  ["_Z3sumIiEDTplfp_fp0_ET_S1_", "decltype(fp + fp0)", "sum<int>(int, int)"],
  ["_Z3allIJbbEEDTfraafp_EDpT_", "decltype(((fp...) && ...))", "all<bool, bool>(bool, bool)"],
];

test("a function template is llvm-cxxfilt's text without the return type", (context) => {
  expect(TEMPLATES.map(([name]) => demangle(name))).toEqual(TEMPLATES.map(([, , text]) => text));
  const whole = TEMPLATES.map(([, type, text]) => `${type} ${text}\n`).join("");
  expect(TEMPLATES.map(([name]) => `${withReturnTypes(name)}\n`).join("")).toBe(whole);
  needTools(context, "llvm-cxxfilt");
  expect(runTool("llvm-cxxfilt", ["--no-strip-underscore", ...TEMPLATES.map(([name]) => name)])).toBe(whole);
});

test("an older Rust name loses its hash and its escapes", () => {
  expect(demangle("__ZN4core3ptr13drop$LT$T$GT$17h0123456789abcdefE")).toBe("core::ptr::drop<T>");
});

test("an empty parameter pack leaves nothing behind", () => {
  expect(demangle("_Z3logIJEEvPKcDpOT_")).toBe("log<>(char const*)");
});

test("other names come back unchanged", () => {
  const names = [
    "i",
    "Zebra",
    "_ZERO",
    "_Z",
    "_Z9f",
    "_RAND_bytes",
    "_RC4",
    "___main_block_invoke",
    "___Z1fv",
    "-[A b]",
    "_Z1fS9_",
  ];
  expect(names.map((name) => demangle(name))).toEqual(names);
});

test("a name that is too deep, too long, or stands for gigabytes, is left alone and harms no other", () => {
  const reference = (index) => `S${index.toString(36).toUpperCase()}_`;
  const doubling = (count) =>
    `_Z1f1AIiE${Array.from({ length: count }, (_, index) => `S_I${reference(index).repeat(2)}E`).join("")}`;
  expect(demangle(doubling(1))).toBe("f(A<int>, A<A<int>, A<int>>)");
  for (const name of [doubling(34), `_Z1f${"P".repeat(10_000)}i`, `_Z20000${"a".repeat(20_000)}v`]) {
    expect(demangle(name) === name).toBe(true);
  }
  expect(demangle("_Z5afterdl")).toBe("after(double, long)");
});
