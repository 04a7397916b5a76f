// Compiles only if darwin.h agrees with Apple's headers: cc -fsyntax-only -arch arm64 -arch x86_64 layout-check.c
#include <libproc.h>
#include <mach-o/dyld_images.h>
#include <mach/mach.h>
#include <signal.h>
#include <spawn.h>
#include <stddef.h>
#include <sys/mman.h>
#include <sys/proc.h>
#include <sys/ptrace.h>
#include <sys/wait.h>

#include "darwin.h"

#define SAME_VALUE(name, value) _Static_assert((name) == (value), #name);
#define SAME_SIZE(ours, theirs) _Static_assert(sizeof(ours) == sizeof(theirs), #theirs);
#define SAME_PLACE(ours, field, theirs, their_field) \
  _Static_assert(offsetof(ours, field) == offsetof(theirs, their_field), #their_field);
#define SAME_FIELD(ours, theirs, field) SAME_PLACE(ours, field, theirs, field)

DARWIN_CONSTANTS(SAME_VALUE)
SAME_VALUE(MACH_MSGH_BITS_COMPLEX, D_MACH_MSGH_BITS_COMPLEX)
SAME_VALUE(MACH_EXCEPTION_CODES, D_MACH_EXCEPTION_CODES)
SAME_SIZE(d_mach_msg_header, mach_msg_header_t)
SAME_SIZE(d_port_descriptor, mach_msg_port_descriptor_t)
SAME_SIZE(d_exception_reply, mig_reply_error_t)
SAME_SIZE(d_task_dyld_info, task_dyld_info_data_t)
SAME_SIZE(d_region_short_info, vm_region_submap_short_info_data_64_t)
SAME_SIZE(d_thread_identifier_info, thread_identifier_info_data_t)
SAME_SIZE(d_thread_extended_info, thread_extended_info_data_t)
SAME_FIELD(d_thread_extended_info, thread_extended_info_data_t, pth_name)
SAME_SIZE(d_proc_bsdshortinfo, struct proc_bsdshortinfo)
SAME_FIELD(d_proc_bsdshortinfo, struct proc_bsdshortinfo, pbsi_flags)
SAME_FIELD(d_proc_bsdshortinfo, struct proc_bsdshortinfo, pbsi_ruid)
SAME_SIZE(d_sigaction, struct sigaction)
SAME_SIZE(void *, posix_spawnattr_t)
SAME_SIZE(void *, posix_spawn_file_actions_t)
SAME_SIZE(d_dyld_image_info, struct dyld_image_info)
SAME_FIELD(d_dyld_all_image_infos, struct dyld_all_image_infos, notification)
SAME_FIELD(d_dyld_all_image_infos, struct dyld_all_image_infos, dyldImageLoadAddress)
SAME_FIELD(d_dyld_all_image_infos, struct dyld_all_image_infos, dyldPath)

#ifdef __arm64__
DARWIN_ARM_CONSTANTS(SAME_VALUE)
SAME_VALUE(THREAD_STATE_NONE, D_ARM_THREAD_STATE_NONE)
SAME_SIZE(d_arm_thread_state, arm_thread_state64_t)
SAME_PLACE(d_arm_thread_state, cpsr, arm_thread_state64_t, __cpsr)
SAME_SIZE(d_arm_exception_state, arm_exception_state64_t)
SAME_PLACE(d_arm_exception_state, far, arm_exception_state64_t, __far)
SAME_SIZE(d_arm_debug_state, arm_debug_state64_t)
SAME_PLACE(d_arm_debug_state, mdscr_el1, arm_debug_state64_t, __mdscr_el1)
SAME_SIZE(d_arm_neon_state, arm_neon_state64_t)
#else
SAME_SIZE(d_x86_debug_state, x86_debug_state64_t)
SAME_SIZE(d_x86_float_state, x86_float_state64_t)
SAME_PLACE(d_x86_float_state, fxsave, x86_float_state64_t, __fpu_fcw)
DARWIN_X86_CONSTANTS(SAME_VALUE)
SAME_VALUE(THREAD_STATE_NONE, D_X86_THREAD_STATE_NONE)
SAME_SIZE(d_x86_thread_state, x86_thread_state64_t)
SAME_PLACE(d_x86_thread_state, rdi, x86_thread_state64_t, __rdi)
SAME_PLACE(d_x86_thread_state, rflags, x86_thread_state64_t, __rflags)
SAME_SIZE(d_x86_exception_state, x86_exception_state64_t)
SAME_PLACE(d_x86_exception_state, faultvaddr, x86_exception_state64_t, __faultvaddr)
#endif
