// Turns Linux's ptrace stops into exceptions, and runs each thread when XNU would.
#include "kernel.h"

#include <dirent.h>
#include <signal.h>
#include <stddef.h>
#include <sys/ptrace.h>
#include <sys/user.h>
#include <sys/wait.h>

// XNU kills a traced process when its debugger exits.
static const long OPTIONS = PTRACE_O_TRACECLONE | PTRACE_O_TRACEFORK | PTRACE_O_TRACEEXEC | PTRACE_O_EXITKILL;
// By Darwin's number.
static const int LINUX_SIGNALS[D_NSIG] = {
    0,       SIGHUP,  SIGINT,  SIGQUIT, SIGILL,  SIGTRAP, SIGABRT,   SIGSTKFLT, SIGFPE,   SIGKILL, SIGBUS,
    SIGSEGV, SIGSYS,  SIGPIPE, SIGALRM, SIGTERM, SIGURG,  SIGSTOP,   SIGTSTP,   SIGCONT,  SIGCHLD, SIGTTIN,
    SIGTTOU, SIGIO,   SIGXCPU, SIGXFSZ, SIGVTALRM, SIGPROF, SIGWINCH, SIGPWR,   SIGUSR1,  SIGUSR2};

static Task tasks[MAX_TASKS];
static int task_count;
Thread threads[MAX_THREADS];
int thread_count;

int linux_signal(int darwin_number) { return LINUX_SIGNALS[darwin_number]; }

int darwin_signal(int linux_number) {
  for (int number = 1; number < D_NSIG; number++)
    if (LINUX_SIGNALS[number] == linux_number) return number;
  return 0;
}

long linux_ptrace(int request, int tid, uint64_t address, void *data) {
  return syscall(SYS_ptrace, request, tid, address, data);
}

static int wait_for(int tid, int *status, int flags) {
  long result;
  do result = syscall(SYS_wait4, tid, status, flags | __WALL, NULL);
  while (result < 0 && errno == EINTR);
  return result;
}

Task *find_task(int pid) {
  for (int index = task_count - 1; index >= 0; index--)
    if (tasks[index].pid == pid && (!tasks[index].is_dead || tasks[index].has_exited)) return &tasks[index];
  return NULL;
}

Task *task_of(int pid) {
  Task *task = find_task(pid);
  if (task && !task->is_dead) return task;
  if (task_count == MAX_TASKS) abort();
  tasks[task_count] = (Task){.pid = pid};
  return &tasks[task_count++];
}

static Thread *add_thread(Task *task, int tid, bool is_stopped) {
  if (thread_count == MAX_THREADS) abort();
  threads[thread_count] = (Thread){.task = task, .tid = tid, .is_stopped = is_stopped};
  threads[thread_count].debug = task->inherited;
  threads[thread_count].is_debug_changed = task->inherited.dr[7];
  task->is_seized = true;
  return &threads[thread_count++];
}

bool seize(Task *task) {
  char path[64];
  sprintf(path, "/proc/%d/task", task->pid);
  // A thread that is seized already, or was born to one, is refused.
  for (bool found_more = true; found_more;) {
    found_more = false;
    DIR *folder = opendir(path);
    for (struct dirent *entry; folder && (entry = readdir(folder));) {
      int tid = atoi(entry->d_name);
      if (tid == 0 || linux_ptrace(PTRACE_SEIZE, tid, 0, (void *)OPTIONS) != 0) continue;
      add_thread(task, tid, false);
      found_more = true;
    }
    if (folder) closedir(folder);
  }
  return task->is_seized;
}

// Linux stops a thread inside exec. One step ends the call, and runs no instruction.
static void finish_exec(int tid) {
  linux_ptrace(PTRACE_SINGLESTEP, tid, 0, NULL);
  wait_for(tid, NULL, 0);
}

// Waits until a seized child has become its program.
void adopt_stopped(Task *task) {
  int status = 0;
  while (wait_for(task->pid, &status, 0) > 0 && WIFSTOPPED(status) && status >> 16 != PTRACE_EVENT_EXEC)
    linux_ptrace(PTRACE_CONT, task->pid, 0, NULL);
  if (WIFSTOPPED(status)) finish_exec(task->pid);
  EACH_THREAD(thread, task) thread->is_stopped = true, thread->is_dead = !WIFSTOPPED(status);
  task->is_dead = !WIFSTOPPED(status);
}

static void raise_exception(Thread *thread, int type, int64_t code, int64_t subcode) {
  thread->exception.type = type;
  thread->exception.codes[0] = code;
  thread->exception.codes[1] = subcode;
  thread->exception.port = thread->task->handlers[type].port;
  if (!is_receiving(thread->exception.port)) answer(thread, D_KERN_FAILURE);
}

// As issignal_locked and ux_exception do.
void answer(Thread *thread, int result) {
  Task *task = thread->task;
  if (thread->exception.type == D_EXC_SOFTWARE) {
    bool was_kill = thread->exception.codes[1] == D_SIGKILL;
    int signal = was_kill || result != D_KERN_SUCCESS ? D_SIGKILL : task->exit_signal;
    thread->signal_to_deliver = signal == D_SIGSTOP && task->is_traced ? 0 : signal;
    task->signal_thread = NULL;
  } else if (result != D_KERN_SUCCESS) {
    thread->pending_signals |= 1u << D_SIGTRAP;
  }
  thread->exception.type = thread->exception.port = 0;
}

static long debug_register(Thread *thread, int request, int number, void *data) {
  return linux_ptrace(request, thread->tid, offsetof(struct user, u_debugreg[number]), data);
}

static void load_debug_state(Thread *thread) {
  if (!thread->is_debug_changed) return;
  thread->is_debug_changed = false;
  debug_register(thread, PTRACE_POKEUSER, 7, NULL);
  for (int slot = 0; slot < 4; slot++) debug_register(thread, PTRACE_POKEUSER, slot, (void *)thread->debug.dr[slot]);
  if (debug_register(thread, PTRACE_POKEUSER, 7, (void *)thread->debug.dr[7]) != 0) violation(0, "a bad watchpoint");
}

static void on_trap(Thread *thread, bool is_step) {
  uint64_t hits = 0;
  if (is_step) debug_register(thread, PTRACE_PEEKUSER, 6, &hits);
  thread->debug.dr[6] |= hits &= 15;
  if (hits) debug_register(thread, PTRACE_POKEUSER, 6, NULL);
  if (hits && settings.arm64)
    return raise_exception(thread, D_EXC_BREAKPOINT, D_EXC_ARM_DA_DEBUG, thread->debug.dr[__builtin_ctz(hits)]);
  if (!settings.arm64) return raise_exception(thread, D_EXC_BREAKPOINT, is_step ? D_EXC_I386_SGL : D_EXC_I386_BPT, 0);
  struct user_regs_struct registers;
  linux_ptrace(PTRACE_GETREGS, thread->tid, 0, &registers);
  if (is_step) thread->is_stepping = false;
  else registers.rip--;
  linux_ptrace(PTRACE_SETREGS, thread->tid, 0, &registers);
  raise_exception(thread, D_EXC_BREAKPOINT, D_EXC_ARM_BREAKPOINT, is_step ? 0 : registers.rip);
}

static void on_signal(Thread *thread, int number) {
  siginfo_t info;
  linux_ptrace(PTRACE_GETSIGINFO, thread->tid, 0, &info);
  if (number == SIGTRAP && info.si_code > 0) return on_trap(thread, info.si_code != SI_KERNEL);
  if (number == SIGSEGV || number == SIGBUS) thread->fault_address = (uint64_t)info.si_addr;
  if (darwin_signal(number)) thread->pending_signals |= 1u << darwin_signal(number);
}

// A new process, and a new program in an old one, each get a new task with the old one's handlers.
static Task *inherit_task(Task *old, int pid) {
  Task *task = task_of(pid);
  memcpy(task->handlers, old->handlers, sizeof task->handlers);
  return task;
}

static void on_exec(Task *old) {
  EACH_THREAD(thread, old) thread->is_dead = true;
  old->is_dead = true;
  Task *task = inherit_task(old, old->pid);
  task->is_traced = old->is_traced;
  finish_exec(task->pid);
  add_thread(task, task->pid, true)->pending_signals = task->is_traced << D_SIGTRAP;
}

static void on_status(Thread *thread, int status) {
  Task *task = thread->task;
  int event = status >> 16;
  if (!WIFSTOPPED(status)) {
    thread->is_dead = true;
    if (task->signal_thread == thread) task->signal_thread = NULL;
    if (thread->tid != task->pid) return;
    task->is_dead = task->has_exited = true;
    task->exit_status = WIFEXITED(status) ? status : darwin_signal(WTERMSIG(status));
    return;
  }
  thread->is_stopped = true;
  if (event == PTRACE_EVENT_CLONE || event == PTRACE_EVENT_FORK) {
    unsigned long child = 0;
    if (linux_ptrace(PTRACE_GETEVENTMSG, thread->tid, 0, &child) != 0) return;
    add_thread(event == PTRACE_EVENT_CLONE ? task : inherit_task(task, child), child, false);
  } else if (event == PTRACE_EVENT_EXEC) {
    on_exec(task);
  } else if (event == 0) {
    on_signal(thread, WSTOPSIG(status));
  }
}

static void poll_thread(Thread *thread) {
  int status, result = wait_for(thread->tid, &status, WNOHANG);
  if (result > 0) on_status(thread, status);
  // The thread that calls exec takes over the process's id.
  if (result < 0) thread->is_dead = true;
}

// Only one thread of a process is in a signal at a time.
static void take_signal(Thread *thread) {
  Task *task = thread->task;
  if (!thread->pending_signals || thread->signal_to_deliver || task->signal_thread) return;
  int signal = __builtin_ctz(thread->pending_signals);
  thread->pending_signals &= ~(1u << signal);
  if (!task->is_traced) {
    thread->signal_to_deliver = signal;
    return;
  }
  task->is_signal_stopped = true;
  task->is_stop_reported = false;
  task->exit_signal = signal;
  task->signal_thread = thread;
  raise_exception(thread, D_EXC_SOFTWARE, D_EXC_SOFT_SIGNAL, signal);
}

static bool is_held(Thread *thread) {
  return thread->task->suspensions || thread->suspensions || thread->exception.type;
}

static bool is_watched(Task *task) { return task->is_traced || is_receiving(task->handlers[D_EXC_BREAKPOINT].port); }

// True if the thread has yet to reach the state that it should be in.
static bool schedule(Thread *thread) {
  Task *task = thread->task;
  if (thread->exception.port && !is_receiving(thread->exception.port)) answer(thread, D_KERN_FAILURE);
  if (!thread->is_stopped) {
    if (!is_held(thread) && !thread->pending_signals && is_watched(task)) return false;
    // A first thread that has exited stays a zombie until the rest have.
    char stat[512];
    if (read_proc(thread->tid, "stat", stat, sizeof stat) && strrchr(stat, ')')[2] == 'Z') return false;
    linux_ptrace(PTRACE_INTERRUPT, thread->tid, 0, NULL);
    return true;
  }
  if (!is_held(thread)) take_signal(thread);
  if (is_held(thread) || (thread->pending_signals && !thread->signal_to_deliver)) return false;
  if (task->changed_end) violation(0, "a thread ran before mach_vm_protect was undone");
  long signal = linux_signal(thread->signal_to_deliver);
  thread->signal_to_deliver = 0;
  thread->is_stopped = false;
  load_debug_state(thread);
  if (is_watched(task)) {
    linux_ptrace(thread->is_stepping ? PTRACE_SINGLESTEP : PTRACE_CONT, thread->tid, 0, (void *)signal);
    return false;
  }
  if (thread->is_stepping) violation(0, "a thread was left stepping");
  if (thread->debug.dr[7] || task->inherited.dr[7]) violation(0, "a watchpoint was left behind");
  thread->is_dead = true;
  task->is_seized = false;
  // Linux delivers a signal on detach only from the stop that the signal itself made.
  if (signal) syscall(SYS_tgkill, task->pid, thread->tid, signal);
  linux_ptrace(PTRACE_DETACH, thread->tid, 0, NULL);
  return false;
}

void pump(void) {
  for (;; usleep(20)) {
    bool is_waiting = false;
    EACH_THREAD(thread, NULL) poll_thread(thread);
    EACH_THREAD(thread, NULL) is_waiting |= schedule(thread);
    if (!is_waiting) return;
  }
}
