// The tags and attributes that lookups act on. names.ts has the names of all of them.

// prettier-ignore
export const TAG = {
  array_type: 0x01, class_type: 0x02, enumeration_type: 0x04, formal_parameter: 0x05, lexical_block: 0x0b, member: 0x0d,
  pointer_type: 0x0f, reference_type: 0x10, structure_type: 0x13, subroutine_type: 0x15, typedef: 0x16,
  union_type: 0x17, unspecified_parameters: 0x18, inheritance: 0x1c, inlined_subroutine: 0x1d, ptr_to_member_type: 0x1f,
  subrange_type: 0x21, base_type: 0x24, const_type: 0x26, enumerator: 0x28, subprogram: 0x2e, variable: 0x34,
  volatile_type: 0x35, restrict_type: 0x37, namespace: 0x39, unspecified_type: 0x3b, rvalue_reference_type: 0x42,
  atomic_type: 0x47, call_site: 0x48, GNU_formal_parameter_pack: 0x4108, GNU_call_site: 0x4109,
  LLVM_ptrauth_type: 0x4300,
} as const;

// prettier-ignore
export const AT = {
  name: 0x03, stmt_list: 0x10, low_pc: 0x11, high_pc: 0x12, language: 0x13, comp_dir: 0x1b, producer: 0x25,
  abstract_origin: 0x31, decl_file: 0x3a, encoding: 0x3e, specification: 0x47, ranges: 0x55, call_column: 0x57,
  call_file: 0x58, call_line: 0x59, linkage_name: 0x6e, str_offsets_base: 0x72, addr_base: 0x73, rnglists_base: 0x74,
  loclists_base: 0x8c, MIPS_linkage_name: 0x2007, GNU_addr_base: 0x2133, APPLE_runtime_class: 0x3fe6,
  location: 0x02, byte_size: 0x0b, bit_offset: 0x0c, bit_size: 0x0d, const_value: 0x1c, upper_bound: 0x2f,
  artificial: 0x34, calling_convention: 0x36, count: 0x37, data_member_location: 0x38, decl_line: 0x3b,
  declaration: 0x3c, external: 0x3f, frame_base: 0x40, type: 0x49, virtuality: 0x4c, entry_pc: 0x52,
  data_bit_offset: 0x6b, call_return_pc: 0x7d, call_value: 0x7e, call_origin: 0x7f, call_parameter: 0x80,
  call_tail_call: 0x82, call_target: 0x83, deleted: 0x8a, defaulted: 0x8b, GNU_vector: 0x2107,
  GNU_call_site_value: 0x2111, GNU_call_site_target: 0x2113, GNU_tail_call: 0x2115,
} as const;
