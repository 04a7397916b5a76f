// Each name is put together from the productions of Swift's docs/ABI/Mangling.rst. Conformance has the real symbols.
import { describe, expect, test } from "vitest";
import { demangle, demangleObjCName } from "../../src/demangle/demangle.js";

const F = "$s3App3runyyF";
const RUN = "App.run() -> ()";

// prettier-ignore
const GRAMMAR = {
  identifiers: [
    ["$s9AbcDefGHI02Myac1_B0V", "AbcDefGHI.MyAbcGHI_Def"],
    ["$s3App0012vergenza_JFaV", "App.vergüenza"],
    ["$s3App007p_qcaDcoiyySi_SitF", "App.«+» infix(Swift.Int, Swift.Int) -> ()"],
    ["$s3App1nopyySbF", "App.! prefix(Swift.Bool) -> ()"],
    ["$s3zim4zangC4zungV_A2EtD", "(zim.zang.zung, zim.zang.zung, zim.zang.zung)"],
    ["$s3App1A2_FLLV", "App.(A in _F)"],
    ["$s3App3runyyF1AL0_V", `A #2 in ${RUN}`],
    ["$s3App1AV3$10yXZ1BV", "App.A.(unknown context at $10).B"],
  ],
  types: [
    ["$sSDySSSaySiGGSgD", "[Swift.String : [Swift.Int]]?"],
    ["$sScTySis5NeverOGD", "Swift.Task<Swift.Int, Swift.Never>"],
    ["$s3App1AV1BVySi_SSGD", "App.A<Swift.Int>.B<Swift.String>"],
    ["$sBi8_Bv4_D", "Builtin.Vec4xInt8"],
    ["$s$3_SiBVD", "Builtin.FixedArray<4, Swift.Int>"],
    ["$s3App1AVy$n1_GD", "App.A<-2>"],
    ["$sSH_SEpSgD", "(Swift.Hashable & Swift.Encodable)?"],
    ["$sSH_XlD", "Swift.Hashable & Swift.AnyObject"],
    ["$sSH_pmD", "Swift.Hashable.Protocol"],
    ["$sSH_pXpD", "Swift.Hashable.Type"],
    ["$sST_pSi7ElementRts_XPD", "any Swift.Sequence<Self.Element == Swift.Int>"],
    ["$s5Index_6StrideQYd__D", "A1.Index.Stride"],
    ["$sq24_D", "AB"],
    ["$sSi_SSQPD", "Pack{Swift.Int, Swift.String}"],
    ["$sSiSSXSDXSqD", "[Swift.Int : Swift.String]?"],
    ["$s$2_SiXSAD", "[3 of Swift.Int]"],
    ["$sSiz_SSXxD", "{ var Swift.Int, let Swift.String }"],
  ],
  "function types": [
    ["$sSiSSYaYbs5NeverOYKYAYTcD", "@isolated(any) @Sendable (Swift.String) async throws(Swift.Never) -> sending Swift.Int"],
    ["$sySi_SStc1x_D", "(x: Swift.Int, _: Swift.String) -> ()"],
    ["$syyScMYccD", "@Swift.MainActor () -> ()"],
    ["$sySiz_SShSbnSfdtXCD", "@convention(c) (inout Swift.Int, __shared Swift.String, __owned Swift.Bool, Swift.Float...) -> ()"],
    ["$syyXzC5PFvvED", '@convention(c, mangledCType: "PFvvE") () -> ()'],
    ["$sS2fYjrcD", "@differentiable(reverse) (Swift.Float) -> Swift.Float"],
    ["$sSiSSs5Error_pIegHnozo_D", "@escaping @callee_guaranteed @async (@in_guaranteed Swift.Int) -> (@owned Swift.String, @error @owned Swift.Error)"],
    ["$sSiSSIeggTgIL_D", "@escaping @callee_guaranteed (@guaranteed sending Swift.Int, @guaranteed Swift.String) -> ()"],
    ["$sxlIetMAYl_D", "@escaping @convention(thin) @convention(method) @yield_once <A> () -> (@yields @inout A)"],
  ],
  generics: [
    ["$s3App1fyyxSHRzRlzCRi_zlF", "App.f<A where A: Swift.Hashable, A: AnyObject, A: ~Swift.Copyable>(A) -> ()"],
    ["$s3App1fyyxRlzE63_7_lF", "App.f<A where A: _Trivial(64, 8)>(A) -> ()"],
    ["$s3App1fyyxxQp_tRvzlF", "App.f<each A>(repeat A) -> ()"],
    ["$s3App1fyyq_Rhzr0_lF", "App.f<A, B where A.shape == B.shape>() -> ()"],
    ["$s3App1fyySiRVzlF", "App.f<let A: Swift.Int>() -> ()"],
    ["$sxqd_0_cr_0_luD", "<A><A1, B1>(B1) -> A"],
  ],
  entities: [
    ["$s3App1AC1x_ACSi_SStcfC", "App.A.__allocating_init(x: Swift.Int, _: Swift.String) -> App.A", "A.__allocating_init(x:_:)"],
    ["$s3App1ACfZ", "App.A.__isolated_deallocating_deinit"],
    ["$s3App1AV1xSivauZ", "static App.A.x.unsafeMutableAddressor : Swift.Int", "static A.x.unsafeMutableAddressor"],
    ["$s3App1AVyS2icis", "App.A.subscript.setter : (Swift.Int) -> Swift.Int"],
    ["$sSi3AppE1xSivg", "(extension in App):Swift.Int.x.getter : Swift.Int", "Int.x.getter"],
    [`${F}yycfU0_`, `closure #2 () -> () in ${RUN}`, "closure #2 in run()"],
    [`${F}fA0_`, `default argument 1 of ${RUN}`],
    ["@__swiftmacro_3App3runyyF5checkfMf0_", `freestanding macro expansion #2 of check in ${RUN}`],
    ["@__swiftmacro_3App1A5ModelfMe_", "extension macro @Model expansion #1 of A in App"],
    ["@__swiftmacro_3App1AV2_FLl5checkfMf_", "freestanding macro expansion #1 of check(in _F) in App.A"],
    ["$s3App1AV1nSivx", "App.A.n.modify2 : Swift.Int"],
    ["$s3App1AV1nSivy", "App.A.n.read2 : Swift.Int"],
    ["$e3App3runyyF", RUN],
    ["_T03App3runySi1x_SStF", "App.run(x: Swift.Int, _: Swift.String) -> ()", "run(x:_:)"],
  ],
  symbols: [
    ["_$s3App1AVSHAAMcMK", "metadata instantiation cache for protocol conformance descriptor for App.A : Swift.Hashable in App"],
    ["$s3App1AVwet", "getEnumTagSinglePayload value witness for App.A", "getEnumTagSinglePayload for A"],
    ["$s3App1a_1b_WZ", "one-time initialization function for (a, b)"],
    [`${F}TATQ1_Tm`, `merged (2) await resume partial function for partial apply forwarder for ${RUN}`, "partial apply for run()"],
    [`${F}Tv0_r`, `outlined read-only object #1 of ${RUN}`],
    [`${F}.cold.1`, `${RUN} with unmangled suffix ".cold.1"`, "run()"],
    [`${F}TJrSUSpSr`, `reverse-mode derivative of ${RUN} with respect to parameters {0, 2} and results {0}`],
    ["async_MainTY1_", "(2) suspend resume partial function for async_Main"],
  ],
  specializations: [
    [`${F}Si_SSTt0t1gq5`, `generic specialization <serialized, Swift.Int, Swift.String> of ${RUN}`, "specialized run()"],
    [`${F}Si_Tg5Tf4dGX_n`, `function signature specialization <Arg[0] = Dead and Owned To Guaranteed and Exploded> of generic specialization <Swift.Int> of ${RUN}`, "specialized run()"],
    [`${F}13${F}Tf3npfpi7_n`, `function signature specialization <Arg[1] = [Constant Propagated Function : ${RUN}], Arg[2] = [Constant Propagated Integer : 7]> of ${RUN}`],
    [`${F}Tf4d_pg`, `function signature specialization <Arg[0] = Dead, Return = > of ${RUN}`],
  ],
  "names in the Objective-C runtime": [
    ["_TtC3App4View", "App.View", "View"],
    ["_TtC3AppP2_F4View", "App.(View in _F)"],
    ["_TtCE3AppCSo6UIView5Cache", "(extension in App):__C.UIView.Cache"],
    ["_TtGCV3App1A1BSi_SS_", "App.A<Swift.Int>.B<Swift.String>"],
    ["_TtCFC3App1A3runFT1xSi_T_L_1B", "B #1 in App.A.run(x: Swift.Int) -> ()"],
    ["_TtP3App8Delegate_", "App.Delegate"],
    ["_TtC3App5Café", "App.Café"],
    ["_TtC3AppX12vergenza_JFa", "App.vergüenza"],
    ["_TtTBi7_Bf64_BwBv2Bi64_Bv8Bp_", "(Builtin.Int7, Builtin.FPIEEE64, Builtin.Word, Builtin.Vec2xInt64, Builtin.Vec8xRawPointer)"],
    ["_TtTXwC3App1AXoS0_XuS0__", "(weak App.A, unowned App.A, unowned(unsafe) App.A)"],
    ["_TtGSqERR_", "<ERROR TYPE>?"],
    ["_TtCF3App4makeFT_QuL_1B", "B #1 in App.make() -> some"],
    ["_Ttu1_z_rFq0_qd0__", "<A, B, C><><A2>(C) -> A2", "<A, B, C><><A2>(_:)"],
    ["_TtuRx3App1PxCS_1Cwx4ItemzSirwxS2_", "<A where A: App.P, A: App.C, A.Item == Swift.Int> A.Item"],
    ["_Ttu0_Rx3App1P_S0_rW_PS0_3Key4Part_", "<A, B where A: App.P, B: App.P> B.App.P.Key.Part"],
    ["_Ttu0_RxlE8_4_lm128xlRrx", "<A, B where A: _Trivial(8, 4), B: _TrivialAtMost(128), A: _RefCountedObject> A"],
  ],
};

describe.each(Object.entries(GRAMMAR))("%s", (_, rows) => {
  test.for(rows)("%s", ([name, full, simplified]) => {
    expect(demangle(name)).toBe(full);
    if (simplified) expect(demangle(name, { simplified: true })).toBe(simplified);
  });
});

test("a SwiftUI name with an opaque type reads with or without its dollar sign", () => {
  const name = "s3App4HomeV4bodyQrvpQOy_Qo_Ma";
  const text = "type metadata accessor for <<opaque return type of App.Home.body : some>>.0";
  expect([demangle(name), demangle(`$${name}`), demangle(`_$${name}`)]).toEqual([text, text, text]);
});

test("what is not a whole Swift name comes back unchanged", () => {
  const names = [
    "",
    "$s",
    "_main",
    "sin",
    "s3App",
    "s2n_init",
    "_swift_retain",
    "async_Main",
    "_T0",
    "_Tt",
    "_TtBv2Bw",
    "_TtuRx",
    "_TtwxS_",
    "$s9App",
    `${F}F`,
    "$sAZ",
    "$sSiSi",
    "$s3App002zzV",
  ];
  expect(names.map((name) => demangle(name))).toEqual(names);
  expect(demangleObjCName(F)).toBe(F);
  expect(demangleObjCName("_TtC3App4View")).toBe("App.View");
});

test("a count of generic parameters may be of any size, and the first 128 are shown", () => {
  expect(demangle(`_Ttu${"9".repeat(30)}_rx`)).toMatch(/^<A, B, (\w+, ){126}\.\.\.> A$/);
});

test("a symbolic reference in a symbol is refused", () => {
  expect(demangle("$s\x01abcdN")).toBe("$s\x01abcdN");
});

test("depth, repetition and length of text are bounded", () => {
  // Each dictionary has the one before it as key and value.
  const doubling = Array.from({ length: 25 }, (_, index) => `SDyA2${String.fromCharCode(65 + index)}G`);
  const tuple = (types) => `$s${types[0]}_${types.slice(1).join("")}tD`;
  expect(demangle(tuple(["SiSg", ...doubling.slice(0, 1)]))).toBe("(Swift.Int?, [Swift.Int? : Swift.Int?])");
  for (const name of [
    tuple(["SiSg", ...doubling]),
    `$sSi${"Sg".repeat(5000)}D`,
    `$s3App${"1AV".repeat(5000)}ySiGD`,
    `_Tt${"M".repeat(10_000)}Si`,
    `_TtWx${"1a".repeat(5000)}_`,
    `_Tt${"C".repeat(10_000)}3App`,
    "$sSi_S2000000000itD",
    `$s3App20000${"a".repeat(20_000)}V`,
  ]) {
    expect(demangle(name) === name, name.slice(0, 40)).toBe(true);
  }
});
