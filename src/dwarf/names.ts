import { hex } from "../support/text.js";
import { FORM } from "./forms.js";

/** Each name has the number after that of the one before it, from 1, unless it gives its own in hex. */
const NAMES = {
  TAG: `
    array_type class_type entry_point enumeration_type formal_parameter 8:imported_declaration a:label lexical_block
    d:member f:pointer_type reference_type compile_unit string_type structure_type 15:subroutine_type typedef
    union_type unspecified_parameters variant common_block common_inclusion inheritance inlined_subroutine module
    ptr_to_member_type set_type subrange_type with_stmt access_declaration base_type catch_block const_type constant
    enumerator file_type friend namelist namelist_item packed_type subprogram template_type_parameter
    template_value_parameter thrown_type try_block variant_part variable volatile_type dwarf_procedure restrict_type
    interface_type namespace imported_module unspecified_type partial_unit imported_unit 3f:condition shared_type
    type_unit rvalue_reference_type template_alias coarray_type generic_subrange dynamic_type atomic_type call_site
    call_site_parameter skeleton_unit immutable_type 4101:format_label function_template class_template GNU_BINCL
    GNU_EINCL GNU_template_template_param GNU_template_parameter_pack GNU_formal_parameter_pack GNU_call_site
    GNU_call_site_parameter 4200:APPLE_property 4300:LLVM_ptrauth_type 6000:LLVM_annotation`,
  AT: `
    sibling location name 9:ordering b:byte_size bit_offset bit_size 10:stmt_list low_pc high_pc language 15:discr
    discr_value visibility import string_length common_reference comp_dir const_value containing_type default_value
    20:inline is_optional lower_bound 25:producer 27:prototyped 2a:return_addr 2c:start_scope 2e:bit_stride
    upper_bound 31:abstract_origin accessibility address_class artificial base_types calling_convention count
    data_member_location decl_column decl_file decl_line declaration discr_list encoding external frame_base friend
    identifier_case macro_info namelist_item priority segment specification static_link type use_location
    variable_parameter virtuality vtable_elem_location allocated associated data_location byte_stride entry_pc
    use_UTF8 extension ranges trampoline call_column call_file call_line description binary_scale decimal_scale small
    decimal_sign digit_count picture_string mutable threads_scaled explicit object_pointer endianity elemental pure
    recursive signature main_subprogram data_bit_offset const_expr enum_class linkage_name string_length_bit_size
    string_length_byte_size rank str_offsets_base addr_base rnglists_base dwo_id dwo_name reference rvalue_reference
    macros call_all_calls call_all_source_calls call_all_tail_calls call_return_pc call_value call_origin
    call_parameter call_pc call_tail_call call_target call_target_clobbered call_data_location call_data_value
    noreturn alignment export_symbols deleted defaulted loclists_base 90:language_name language_version
    2007:MIPS_linkage_name 2107:GNU_vector 210f:GNU_odr_signature GNU_template_name GNU_call_site_value
    GNU_call_site_data_value GNU_call_site_target GNU_call_site_target_clobbered GNU_tail_call GNU_all_tail_call_sites
    GNU_all_call_sites GNU_all_source_call_sites GNU_macros GNU_deleted 2130:GNU_dwo_name GNU_dwo_id GNU_ranges_base
    GNU_addr_base GNU_pubnames GNU_pubtypes GNU_discriminator GNU_locviews GNU_entry_view
    2301:use_GNAT_descriptive_type GNAT_descriptive_type GNU_numerator GNU_denominator GNU_bias 2900:GO_kind GO_key
    GO_elem GO_embedded_field GO_runtime_type 3e00:LLVM_include_path LLVM_config_macros LLVM_sysroot LLVM_tag_offset
    LLVM_ptrauth_key LLVM_ptrauth_address_discriminated LLVM_ptrauth_extra_discriminator LLVM_apinotes
    LLVM_ptrauth_isa_pointer LLVM_ptrauth_authenticates_null_values LLVM_ptrauth_authentication_mode
    LLVM_num_extra_inhabitants LLVM_stmt_sequence LLVM_coro_suspend_idx LLVM_alloc_type LLVM_memory_space
    LLVM_address_space LLVM_lanes LLVM_lane_pc LLVM_vector_size 3fe1:APPLE_optimized APPLE_flags APPLE_isa APPLE_block
    APPLE_major_runtime_vers APPLE_runtime_class APPLE_omit_frame_ptr APPLE_property_name APPLE_property_getter
    APPLE_property_setter APPLE_property_attribute APPLE_objc_complete_type APPLE_property APPLE_objc_direct APPLE_sdk
    APPLE_origin APPLE_enum_kind`,
  LANG: `
    C89 C Ada83 C_plus_plus Cobol74 Cobol85 Fortran77 Fortran90 Pascal83 Modula2 Java C99 Ada95 Fortran95 PLI ObjC
    ObjC_plus_plus UPC D Python OpenCL Go Modula3 Haskell C_plus_plus_03 C_plus_plus_11 OCaml Rust C11 Swift Julia
    Dylan C_plus_plus_14 Fortran03 Fortran08 RenderScript BLISS Kotlin Zig Crystal 2a:C_plus_plus_17 C_plus_plus_20
    C17 Fortran18 Ada2005 Ada2012 HIP Assembly C_sharp Mojo GLSL GLSL_ES HLSL OpenCL_CPP CPP_for_OpenCL SYCL 3d:Metal
    40:Ruby Move Hylo 8001:Mips_Assembler 8e57:GOOGLE_RenderScript`,
  ATE: `
    address boolean complex_float float signed signed_char unsigned unsigned_char imaginary_float packed_decimal
    numeric_string edited signed_fixed unsigned_fixed decimal_float UTF UCS ASCII`,
  OP: `
    3:addr 6:deref 8:const1u const1s const2u const2s const4u const4s const8u const8s constu consts dup drop over pick
    swap rot xderef abs and div minus mod mul neg not or plus plus_uconst shl shr shra xor bra eq ge gt le lt ne skip
    90:regx fbreg bregx piece deref_size xderef_size nop push_object_address call2 call4 call_ref form_tls_address
    call_frame_cfa bit_piece implicit_value stack_value implicit_pointer addrx constx entry_value const_type
    regval_type deref_type xderef_type convert reinterpret e0:GNU_push_tls_address f0:GNU_uninit
    f2:GNU_implicit_pointer GNU_entry_value GNU_const_type GNU_regval_type GNU_deref_type GNU_convert
    f9:GNU_reinterpret GNU_parameter_ref GNU_addr_index GNU_const_index`,
};

type Kind = keyof typeof NAMES | "FORM";

const tables = new Map<Kind, Map<number, string>>();

function tableOf(kind: Kind): Map<number, string> {
  if (kind === "FORM") return new Map(Object.entries(FORM).map(([name, value]) => [value, name]));
  const table = new Map<number, string>();
  let value = 0;
  for (const [, stated, name] of NAMES[kind].matchAll(/(?:(\w+):)?(\w+)/g)) {
    value = stated ? parseInt(stated, 16) : value + 1;
    table.set(value, name);
  }
  return table;
}

/** The name without its "DW_KIND_". */
export function knownName(kind: Kind, value: number): string | undefined {
  if (!tables.has(kind)) tables.set(kind, tableOf(kind));
  return tables.get(kind)?.get(value);
}

export function constantName(kind: Kind, value: number): string {
  return `DW_${kind}_${knownName(kind, value) ?? hex(value)}`;
}
