// The BSD side: who may have a task, ptrace, signals and waiting. See bsd/kern/mach_process.c and kern_sig.c.
#include "kernel.h"

int darwin_ptrace(int request, int pid, uint64_t address, int data) EXPORT_AS("ptrace");
int darwin_kill(int pid, int signal) EXPORT_AS("kill");
int darwin_waitpid(int pid, int *status, int options) EXPORT_AS("waitpid");
int darwin_sigaction(int signal, const d_sigaction *action, d_sigaction *old) EXPORT_AS("sigaction");

enum { IGNORED = 1 };
// Node has a handler of its own for SIGSEGV.
static const d_sigaction USUAL_ACTION = {.handler = 0x1000, .sa_flags = 0x40};
static d_sigaction segv_action = USUAL_ACTION;

static int fail(int error) {
  errno = error;
  return -1;
}

EXPORT int task_for_pid(d_port self, int pid, d_port *name) {
  *name = 0;
  bool is_shielded = settings.signing_flags & (D_CS_RUNTIME | D_CS_PLATFORM_BINARY) &&
                     !(settings.signing_flags & D_CS_GET_TASK_ALLOW) && settings.sip & D_CSR_ALLOW_TASK_FOR_PID;
  bool is_privileged = settings.uid == 0 || (settings.entitled && settings.uid == settings.target_uid);
  if (!is_own_task(self) || syscall(SYS_kill, pid, 0) != 0 || is_shielded || !is_privileged) return D_KERN_FAILURE;
  *name = grant_port(TASK, task_of(pid));
  return D_KERN_SUCCESS;
}

static void post_signal(Task *task, int signal) {
  EACH_THREAD(thread, task) {
    thread->pending_signals |= 1u << signal;
    break;
  }
  pump();
}

static int attach(Task *task) {
  if (settings.denies_attach) {
    if (segv_action.handler != IGNORED) violation(0, "PT_DENY_ATTACH would have ended the debugger with SIGSEGV");
    return fail(EBUSY);
  }
  char stat[512];
  if (read_proc(task->pid, "stat", stat, sizeof stat) && strrchr(stat, ')')[2] == 'T')
    return fail(violation(EBUSY, "PT_ATTACHEXC on a stopped process, whose sleeping threads never report it"));
  if (settings.target_flags & D_PROC_FLAG_ROSETTA) violation(0, "PT_ATTACHEXC on a process under Rosetta");
  if (task->is_traced || (!task->is_seized && !seize(task))) return fail(EBUSY);
  if (!is_receiving(task->handlers[D_EXC_SOFTWARE].port)) violation(0, "PT_ATTACHEXC with no exception port");
  task->is_traced = true;
  if (task->suspensions > 0) task->suspensions--;
  post_signal(task, D_SIGSTOP);
  return 0;
}

int darwin_ptrace(int request, int pid, uint64_t address, int data) {
  pump();
  Task *task = find_task(pid);
  if (!task || task->is_dead) return fail(ESRCH);
  if (request == D_PT_ATTACHEXC) return attach(task);
  if (!task->is_traced) return fail(violation(EPERM, "ptrace on a process that is not traced"));
  if (!task->is_signal_stopped) return fail(violation(EBUSY, "ptrace outside a signal stop"));
  if ((unsigned)data >= D_NSIG) return fail(violation(EINVAL, "ptrace: signal"));
  if (request == D_PT_THUPDATE) {
    Thread *thread = thread_named(address);
    if (!thread) return fail(ESRCH);
    if (thread != task->signal_thread) return fail(violation(EINVAL, "PT_THUPDATE for another thread, or too late"));
  } else if (request == D_PT_DETACH) {
    if (task->handlers[D_EXC_SOFTWARE].port && !(settings.signing_flags & D_CS_PLATFORM_BINARY))
      violation(0, "PT_DETACH with the debugger's handlers still in place");
    task->is_traced = false;
  } else {
    return fail(violation(EINVAL, "ptrace: request"));
  }
  task->exit_signal = data;
  task->is_signal_stopped = false;
  return 0;
}

int darwin_kill(int pid, int signal) {
  if (pid <= 0 || (unsigned)signal >= D_NSIG) return fail(violation(EINVAL, "kill: pid or signal"));
  pump();
  Task *task = find_task(pid);
  if (task && task->is_dead) return fail(ESRCH);
  // A traced process shows its debugger every signal, and takes none while it is suspended.
  if (!task || !task->is_traced) return syscall(SYS_kill, pid, linux_signal(signal));
  post_signal(task, signal);
  return 0;
}

int darwin_waitpid(int pid, int *status, int options) {
  if (options & ~D_WNOHANG) return fail(violation(EINVAL, "waitpid: options"));
  for (;; usleep(100)) {
    pump();
    Task *task = find_task(pid);
    if (!task || !task->is_seized) return fail(ECHILD);
    bool has_news = task->has_exited || (task->is_signal_stopped && !task->is_stop_reported);
    if (!has_news && options & D_WNOHANG) return 0;
    if (!has_news) continue;
    if (status) *status = task->has_exited ? task->exit_status : task->exit_signal << 8 | 0x7f;
    task->is_stop_reported = true;
    task->has_exited = false;
    return pid;
  }
}

int darwin_sigaction(int signal, const d_sigaction *action, d_sigaction *old) {
  if (signal != D_SIGSEGV) return fail(violation(EINVAL, "sigaction: signal"));
  if (action && action->handler != IGNORED && memcmp(action, &USUAL_ACTION, sizeof *action) != 0)
    violation(0, "the action for SIGSEGV was not put back as it was");
  if (old) *old = segv_action;
  if (action) segv_action = *action;
  return 0;
}
