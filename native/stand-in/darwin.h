// Darwin's numbers and layouts, under XNU's and dyld's names. layout-check.c holds each of them against Apple's own
// headers, where there are any. Every name here has a D_ or d_ in front, so that the two can stand side by side.
#pragma once
#include <stdint.h>

// X(name, value)
#define DARWIN_CONSTANTS(X) \
  X(KERN_SUCCESS, 0) X(KERN_INVALID_ADDRESS, 1) X(KERN_PROTECTION_FAILURE, 2) X(KERN_INVALID_ARGUMENT, 4) \
  X(KERN_FAILURE, 5) X(KERN_INVALID_NAME, 15) X(KERN_INVALID_RIGHT, 17) X(KERN_INVALID_VALUE, 18) \
  X(MACH_SEND_INVALID_DEST, 0x10000003) X(MACH_SEND_MSG_TOO_SMALL, 0x10000008) X(MACH_RCV_INVALID_NAME, 0x10004002) \
  X(MACH_RCV_TIMED_OUT, 0x10004003) X(MACH_RCV_TOO_LARGE, 0x10004004) \
  X(MACH_SEND_MSG, 1) X(MACH_RCV_MSG, 2) X(MACH_RCV_TIMEOUT, 0x100) X(MACH_RCV_INTERRUPT, 0x400) \
  X(MACH_MSG_TYPE_MOVE_SEND, 17) X(MACH_MSG_TYPE_MOVE_SEND_ONCE, 18) X(MACH_MSG_TYPE_MAKE_SEND, 20) \
  X(MACH_PORT_RIGHT_SEND, 0) X(MACH_PORT_RIGHT_RECEIVE, 1) \
  X(EXC_BAD_ACCESS, 1) X(EXC_SOFTWARE, 5) X(EXC_BREAKPOINT, 6) X(EXC_SOFT_SIGNAL, 0x10003) X(EXCEPTION_DEFAULT, 1) \
  X(TASK_DYLD_INFO, 17) X(THREAD_IDENTIFIER_INFO, 4) X(THREAD_EXTENDED_INFO, 5) \
  X(VM_PROT_READ, 1) X(VM_PROT_WRITE, 2) X(VM_PROT_EXECUTE, 4) X(VM_PROT_COPY, 0x10) \
  X(MATTR_CACHE, 1) X(MATTR_VAL_CACHE_FLUSH, 6) \
  X(PT_DETACH, 11) X(PT_THUPDATE, 13) X(PT_ATTACHEXC, 14) X(WNOHANG, 1) \
  X(SIGTRAP, 5) X(SIGKILL, 9) X(SIGSEGV, 11) X(SIGSTOP, 17) X(SIGCONT, 19) X(NSIG, 32) \
  X(POSIX_SPAWN_SETSIGDEF, 4) X(POSIX_SPAWN_SETSIGMASK, 8) X(POSIX_SPAWN_START_SUSPENDED, 0x80) \
  X(POSIX_SPAWN_SETSID, 0x400) X(POSIX_SPAWN_CLOEXEC_DEFAULT, 0x4000) \
  X(MAP_RESILIENT_CODESIGN, 0x2000) X(SSTOP, 4) \
  X(PROC_PIDT_SHORTBSDINFO, 13) X(PROC_FLAG_TRACED, 2) X(PROC_FLAG_INEXIT, 4) X(PROC_FLAG_PSUGID, 0x2000)

#define DARWIN_ARM_CONSTANTS(X) \
  X(ARM_THREAD_STATE64, 6) X(ARM_EXCEPTION_STATE64, 7) X(ARM_DEBUG_STATE64, 15) X(EXC_ARM_BREAKPOINT, 1) \
  X(ARM_NEON_STATE64, 17) X(EXC_ARM_DA_DEBUG, 0x102)
#define DARWIN_X86_CONSTANTS(X) \
  X(x86_THREAD_STATE64, 4) X(x86_EXCEPTION_STATE64, 6) X(EXC_I386_SGL, 1) X(EXC_I386_BPT, 2) \
  X(x86_FLOAT_STATE64, 5) X(x86_DEBUG_STATE64, 11)

#define DEFINE_CONSTANT(name, value) D_##name = value,
enum {
  DARWIN_CONSTANTS(DEFINE_CONSTANT) DARWIN_ARM_CONSTANTS(DEFINE_CONSTANT) DARWIN_X86_CONSTANTS(DEFINE_CONSTANT)
  D_ARM_THREAD_STATE_NONE = 5,
  D_X86_THREAD_STATE_NONE = 13,
  // These are in XNU's source, but not in the SDK.
  D_MACH_EXCEPTION_RAISE = 2405,
  D_CSR_ALLOW_UNRESTRICTED_FS = 2,
  D_CSR_ALLOW_TASK_FOR_PID = 4,
  D_POSIX_SPAWN_DISABLE_ASLR = 0x100,
  D_PROC_FLAG_ROSETTA = 0x2000000,
  D_CS_OPS_STATUS = 0,
  D_CS_OPS_ENTITLEMENTS_BLOB = 7,
  D_CS_GET_TASK_ALLOW = 4,
  D_CS_RUNTIME = 0x10000,
  D_CS_PLATFORM_BINARY = 0x4000000,
};
#define D_MACH_MSGH_BITS_COMPLEX 0x80000000u
#define D_MACH_EXCEPTION_CODES 0x80000000u

typedef uint32_t d_port;

#pragma pack(push, 4)
typedef struct {
  uint32_t msgh_bits, msgh_size;
  d_port msgh_remote_port, msgh_local_port, msgh_voucher_port;
  int32_t msgh_id;
} d_mach_msg_header;

typedef struct {
  d_port name;
  uint32_t pad1;
  uint16_t pad2;
  uint8_t disposition, type;
} d_port_descriptor;

typedef struct {
  uint8_t mig_vers, if_vers, reserved1, mig_encoding, int_rep, char_rep, float_rep, reserved2;
} d_ndr;

typedef struct {
  d_mach_msg_header Head;
  uint32_t descriptor_count;
  d_port_descriptor thread, task;
  d_ndr NDR;
  int32_t exception;
  uint32_t codeCnt;
  int64_t code[2];
} d_exception_request;

typedef struct {
  d_mach_msg_header Head;
  d_ndr NDR;
  int32_t RetCode;
} d_exception_reply;

typedef struct {
  uint64_t all_image_info_addr, all_image_info_size;
  int32_t all_image_info_format;
} d_task_dyld_info;

typedef struct {
  int32_t protection, max_protection;
  uint32_t inheritance;
  uint64_t offset;
  uint32_t user_tag, ref_count;
  uint16_t shadow_depth;
  uint8_t external_pager, share_mode;
  uint32_t is_submap, behavior, object_id;
  uint16_t user_wired_count;
} d_region_short_info;
#pragma pack(pop)

typedef struct {
  uint64_t thread_id, thread_handle, dispatch_qaddr;
} d_thread_identifier_info;

typedef struct {
  uint64_t pth_user_time, pth_system_time;
  int32_t pth_cpu_usage, pth_policy, pth_run_state, pth_flags, pth_sleep_time, pth_curpri, pth_priority,
      pth_maxpriority;
  char pth_name[64];
} d_thread_extended_info;

typedef struct {
  uint64_t x[29], fp, lr, sp, pc;
  uint32_t cpsr, flags;
} d_arm_thread_state;

typedef struct {
  uint64_t far;
  uint32_t esr, exception;
} d_arm_exception_state;

typedef struct {
  uint64_t bvr[16], bcr[16], wvr[16], wcr[16], mdscr_el1;
} d_arm_debug_state;

typedef struct {
  __uint128_t v[32];
  uint32_t fpsr, fpcr;
} d_arm_neon_state;

typedef struct {
  uint64_t dr[8];
} d_x86_debug_state;

typedef struct {
  uint32_t reserved[2];
  uint8_t fxsave[512];
  uint32_t reserved1;
} d_x86_float_state;

typedef struct {
  uint64_t rax, rbx, rcx, rdx, rdi, rsi, rbp, rsp, r8, r9, r10, r11, r12, r13, r14, r15, rip, rflags, cs, fs, gs;
} d_x86_thread_state;

typedef struct {
  uint16_t trapno, cpu;
  uint32_t err;
  uint64_t faultvaddr;
} d_x86_exception_state;

typedef struct {
  uint32_t pbsi_pid, pbsi_ppid, pbsi_pgid, pbsi_status;
  char pbsi_comm[16];
  uint32_t pbsi_flags, pbsi_uid, pbsi_gid, pbsi_ruid, pbsi_rgid, pbsi_svuid, pbsi_svgid, pbsi_rfu;
} d_proc_bsdshortinfo;

typedef struct {
  uint64_t handler;
  uint32_t sa_mask;
  int32_t sa_flags;
} d_sigaction;

typedef struct {
  uint64_t imageLoadAddress, imageFilePath, imageFileModDate;
} d_dyld_image_info;

// Its start, as far as version 15.
typedef struct {
  uint32_t version, infoArrayCount;
  uint64_t infoArray, notification;
  uint8_t processDetachedFromSharedRegion, libSystemInitialized;
  uint64_t dyldImageLoadAddress, jitInfo, dyldVersion, errorMessage, terminationFlags, coreSymbolicationShmPage,
      systemOrderFlag, uuidArrayCount, uuidArray, dyldAllImageInfosAddress, initialImageCount, errorKind,
      errorClientOfDylibPath, errorTargetDylibPath, errorSymbol, sharedCacheSlide;
  uint8_t sharedCacheUUID[16];
  uint64_t sharedCacheBaseAddress, infoArrayChangeTimestamp, dyldPath;
} d_dyld_all_image_infos;
