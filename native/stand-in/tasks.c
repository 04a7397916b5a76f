// The calls on tasks and threads. As "arm64", the x86 process's registers are shown in ARM's layouts.
#include "kernel.h"

#include <sys/ptrace.h>
#include <sys/user.h>

enum { TRAP_FLAG = 0x100, NO_PTRAUTH = 1 };

EXPORT int pid_for_task(d_port name, int *pid) {
  Task *task = task_named(name);
  *pid = task ? task->pid : -1;
  return task ? D_KERN_SUCCESS : D_KERN_FAILURE;
}

static int change_suspensions(int *suspensions, int change) {
  if (*suspensions + change < 0) return violation(D_KERN_FAILURE, "a resume with no suspension");
  *suspensions += change;
  pump();
  return D_KERN_SUCCESS;
}

static int change_task(d_port name, int change) {
  Task *task = task_named(name);
  if (task && !task->is_seized) violation(0, "a task suspended before PT_ATTACHEXC, which lifts one suspension");
  return task ? change_suspensions(&task->suspensions, change) : D_MACH_SEND_INVALID_DEST;
}

static int change_thread(d_port name, int change) {
  Thread *thread = thread_named(name);
  return thread ? change_suspensions(&thread->suspensions, change) : D_MACH_SEND_INVALID_DEST;
}

EXPORT int task_suspend(d_port task) { return change_task(task, 1); }
EXPORT int task_resume(d_port task) { return change_task(task, -1); }
EXPORT int thread_suspend(d_port thread) { return change_thread(thread, 1); }
EXPORT int thread_resume(d_port thread) { return change_thread(thread, -1); }

EXPORT int task_threads(d_port name, d_port **list, uint32_t *count) {
  Task *task = task_named(name);
  if (!task) return D_MACH_SEND_INVALID_DEST;
  // The word before the array holds its size, for mach_vm_deallocate to check.
  d_port *array = malloc((thread_count + 1) * sizeof *array);
  *count = 0;
  EACH_THREAD(thread, task) array[++*count] = grant_port(THREAD, thread);
  array[0] = *count * sizeof *array;
  *list = array + 1;
  unfreed_arrays++;
  return D_KERN_SUCCESS;
}

EXPORT int mach_vm_deallocate(d_port self, uint64_t address, uint64_t size) {
  d_port *array = (d_port *)address - 1;
  if (!is_own_task(self) || array[0] != size) return violation(D_KERN_INVALID_ARGUMENT, "mach_vm_deallocate");
  free(array);
  unfreed_arrays--;
  return D_KERN_SUCCESS;
}

static int copy_out(void *into, uint32_t *count, const void *from, size_t size) {
  if (*count < size / 4) return violation(D_KERN_INVALID_ARGUMENT, "a count too small for its flavor");
  memcpy(into, from, size);
  *count = size / 4;
  return D_KERN_SUCCESS;
}

EXPORT int thread_info(d_port name, uint32_t flavor, void *info, uint32_t *count) {
  Thread *thread = thread_named(name);
  if (!thread) return D_MACH_SEND_INVALID_DEST;
  d_thread_identifier_info identifier = {.thread_id = thread->tid};
  if (flavor == D_THREAD_IDENTIFIER_INFO) return copy_out(info, count, &identifier, sizeof identifier);
  if (flavor != D_THREAD_EXTENDED_INFO) return violation(D_KERN_INVALID_ARGUMENT, "thread_info: flavor");
  d_thread_extended_info extended = {.pth_maxpriority = 63};
  read_proc(thread->tid, "comm", extended.pth_name, sizeof extended.pth_name);
  extended.pth_name[strcspn(extended.pth_name, "\n")] = 0;
  return copy_out(info, count, &extended, sizeof extended);
}

#define X86_REGISTERS(X) \
  X(rax, rax) X(rbx, rbx) X(rcx, rcx) X(rdx, rdx) X(rdi, rdi) X(rsi, rsi) X(rbp, rbp) X(rsp, rsp) X(r8, r8) X(r9, r9) \
  X(r10, r10) X(r11, r11) X(r12, r12) X(r13, r13) X(r14, r14) X(r15, r15) X(rip, rip) X(rflags, eflags) X(cs, cs)
#define ARM_REGISTERS(X) X(x[0], rdi) X(x[1], rsi) X(x[2], rdx) X(fp, rbp) X(sp, rsp) X(pc, rip)
#define TO_DARWIN(darwin, linux_name) state.darwin = registers.linux_name;
#define TO_LINUX(darwin, linux_name) registers.linux_name = state->darwin;

static int read_registers(Thread *thread, struct user_regs_struct *registers) {
  if (!thread) return D_MACH_SEND_INVALID_DEST;
  if (!thread->is_stopped) return violation(D_KERN_FAILURE, "the state of a running thread");
  return linux_ptrace(PTRACE_GETREGS, thread->tid, 0, registers) == 0 ? D_KERN_SUCCESS : D_MACH_SEND_INVALID_DEST;
}

// As the x86 watchpoints that cover the same bytes. ARM's come before the access, and these after it.
static d_x86_debug_state as_x86(const d_arm_debug_state *arm) {
  d_x86_debug_state state = {0};
  for (int slot = 0; slot < 16; slot++) {
    uint64_t bytes = arm->wcr[slot] >> 5 & 0xff;
    if (!(arm->wcr[slot] & 1)) continue;
    if (slot >= 4 || !bytes || arm->wvr[slot] & 7 || !(arm->wcr[slot] & 0x18)) return violation(0, "a bad wcr"), state;
    int size = __builtin_popcount(bytes), length = size == 8 ? 2 : size - 1;
    state.dr[slot] = arm->wvr[slot] + __builtin_ctz(bytes);
    state.dr[7] |= 1 << 2 * slot | (uint64_t)((arm->wcr[slot] & 8 ? 3 : 1) | length << 2) << (16 + 4 * slot);
  }
  return state;
}

static bool read_debug_state(int flavor, const void *from, uint32_t count, d_x86_debug_state *state) {
  if (settings.arm64 && flavor == D_ARM_DEBUG_STATE64 && count == WORDS(d_arm_debug_state)) *state = as_x86(from);
  else if (!settings.arm64 && flavor == D_x86_DEBUG_STATE64 && count == WORDS(*state)) memcpy(state, from, sizeof *state);
  else return false;
  if (state->dr[7] & 0xaa) violation(0, "a global enable bit");
  return true;
}

EXPORT int task_set_state(d_port name, int flavor, const void *from, uint32_t count) {
  Task *task = task_named(name);
  if (!task) return D_MACH_SEND_INVALID_DEST;
  if (flavor == (settings.arm64 ? D_ARM_THREAD_STATE_NONE : D_X86_THREAD_STATE_NONE))
    task->inherited = (d_x86_debug_state){0};
  else if (!read_debug_state(flavor, from, count, &task->inherited))
    return violation(D_KERN_INVALID_ARGUMENT, "task_set_state: flavor or count");
  return D_KERN_SUCCESS;
}

static bool is_vector_flavor(int flavor) { return flavor == (settings.arm64 ? D_ARM_NEON_STATE64 : D_x86_FLOAT_STATE64); }

// As "arm64", v0 to v15 are xmm0 to xmm15.
static int get_vectors(Thread *thread, void *into, uint32_t *count) {
  struct user_fpregs_struct linux_state;
  linux_ptrace(PTRACE_GETFPREGS, thread->tid, 0, &linux_state);
  d_arm_neon_state neon = {0};
  d_x86_float_state x86 = {0};
  memcpy(neon.v, linux_state.xmm_space, sizeof linux_state.xmm_space);
  memcpy(x86.fxsave, &linux_state, sizeof x86.fxsave);
  return settings.arm64 ? copy_out(into, count, &neon, sizeof neon) : copy_out(into, count, &x86, sizeof x86);
}

static int set_vectors(Thread *thread, const void *from, uint32_t count) {
  if (count != (settings.arm64 ? WORDS(d_arm_neon_state) : WORDS(d_x86_float_state)))
    return violation(D_KERN_INVALID_ARGUMENT, "the count of a vector state");
  struct user_fpregs_struct linux_state;
  linux_ptrace(PTRACE_GETFPREGS, thread->tid, 0, &linux_state);
  if (settings.arm64) memcpy(linux_state.xmm_space, from, sizeof linux_state.xmm_space);
  else memcpy(&linux_state, ((const d_x86_float_state *)from)->fxsave, sizeof linux_state);
  linux_ptrace(PTRACE_SETFPREGS, thread->tid, 0, &linux_state);
  return D_KERN_SUCCESS;
}

EXPORT int thread_get_state(d_port name, int flavor, void *into, uint32_t *count) {
  Thread *thread = thread_named(name);
  struct user_regs_struct registers;
  int result = read_registers(thread, &registers);
  if (result != D_KERN_SUCCESS) return result;
  if (settings.arm64 && flavor == D_ARM_THREAD_STATE64) {
    d_arm_thread_state state = thread->arm_only;
    ARM_REGISTERS(TO_DARWIN)
    state.flags = NO_PTRAUTH;
    return copy_out(into, count, &state, sizeof state);
  }
  if (is_vector_flavor(flavor)) return get_vectors(thread, into, count);
  thread->arm_debug.mdscr_el1 = thread->is_stepping;
  if (settings.arm64 && flavor == D_ARM_DEBUG_STATE64)
    return copy_out(into, count, &thread->arm_debug, sizeof thread->arm_debug);
  if (!settings.arm64 && flavor == D_x86_DEBUG_STATE64) return copy_out(into, count, &thread->debug, sizeof thread->debug);
  if (settings.arm64 && flavor == D_ARM_EXCEPTION_STATE64)
    return copy_out(into, count, &(d_arm_exception_state){.far = thread->fault_address}, sizeof(d_arm_exception_state));
  if (!settings.arm64 && flavor == D_x86_THREAD_STATE64) {
    d_x86_thread_state state = {0};
    X86_REGISTERS(TO_DARWIN)
    if (thread->is_stepping) state.rflags |= TRAP_FLAG;
    return copy_out(into, count, &state, sizeof state);
  }
  if (!settings.arm64 && flavor == D_x86_EXCEPTION_STATE64) {
    d_x86_exception_state state = {.faultvaddr = thread->fault_address};
    return copy_out(into, count, &state, sizeof state);
  }
  return violation(D_KERN_INVALID_ARGUMENT, "thread_get_state: flavor");
}

EXPORT int thread_set_state(d_port name, int flavor, const void *from, uint32_t count) {
  Thread *thread = thread_named(name);
  struct user_regs_struct registers;
  int result = read_registers(thread, &registers);
  if (result != D_KERN_SUCCESS) return result;
  uint64_t old_pc = registers.rip;
  if (is_vector_flavor(flavor)) return set_vectors(thread, from, count);
  if (read_debug_state(flavor, from, count, &thread->debug)) {
    thread->is_debug_changed = true;
    if (settings.arm64) memcpy(&thread->arm_debug, from, sizeof thread->arm_debug);
    if (settings.arm64) thread->is_stepping = thread->arm_debug.mdscr_el1 & 1;
  } else if (settings.arm64 && flavor == D_ARM_THREAD_STATE64 && count == WORDS(d_arm_thread_state)) {
    const d_arm_thread_state *state = from;
    if (settings.arm64e) return D_KERN_PROTECTION_FAILURE;
    if (state->flags != NO_PTRAUTH) return violation(D_KERN_INVALID_ARGUMENT, "the state's flags were changed");
    thread->arm_only = *state;
    ARM_REGISTERS(TO_LINUX)
  } else if (!settings.arm64 && flavor == D_x86_THREAD_STATE64 && count == WORDS(d_x86_thread_state)) {
    const d_x86_thread_state *state = from;
    X86_REGISTERS(TO_LINUX)
    thread->is_stepping = registers.eflags & TRAP_FLAG;
    registers.eflags &= ~TRAP_FLAG;
  } else {
    return violation(D_KERN_INVALID_ARGUMENT, "thread_set_state: flavor or count");
  }
  // Linux would otherwise move a new pc back, to restart the call that the thread was in.
  if (registers.rip != old_pc) registers.orig_rax = -1;
  linux_ptrace(PTRACE_SETREGS, thread->tid, 0, &registers);
  return D_KERN_SUCCESS;
}
