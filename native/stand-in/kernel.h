// A model of the part of XNU that a debugger sees, over Linux's ptrace on x86-64. See ../README.md.
// It has no thread of its own: each call first catches up with what the traced processes have done.
#pragma once
#define _GNU_SOURCE
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "darwin.h"

#define EXPORT __attribute__((visibility("default")))
// Exports a call whose name Linux's C library also has. Inside, we reach Linux's by syscall().
#define EXPORT_AS(name) __asm__(name) EXPORT
#define WORDS(type) (sizeof(type) / 4)

enum { MAX_TASKS = 256, MAX_THREADS = 4096, EXCEPTION_TYPES = 14 };

// What the tests choose with stand_in_set().
typedef struct {
  int arm64, arm64e, sip, entitled, translated, uid;
  int target_uid, target_flags, signing_flags, denies_attach, before_dyld;
} Settings;

typedef struct {
  d_port port;
  int behavior, flavor;
} Handler;

typedef struct Thread Thread;

typedef struct {
  int pid;
  bool is_dead, has_exited, is_seized, is_traced;
  int exit_status, suspensions;
  // p_stat == SSTOP, p_xstat and sigwait_thread in XNU's struct proc.
  bool is_signal_stopped, is_stop_reported;
  int exit_signal;
  Thread *signal_thread;
  Handler handlers[EXCEPTION_TYPES];
  // The range that mach_vm_protect has changed.
  uint64_t changed_start, changed_end;
  int changed_protection;
  // What task_set_state gave, for the threads to come.
  d_x86_debug_state inherited;
} Task;

struct Thread {
  Task *task;
  int tid, suspensions;
  bool is_dead, is_stopped, is_stepping;
  // An exception that waits for its answer. `port` is 0 once its message has been received.
  struct {
    int type;
    int64_t codes[2];
    d_port port;
  } exception;
  // Darwin's numbers: the signals not yet shown to the debugger, and the one to deliver.
  uint32_t pending_signals;
  int signal_to_deliver;
  uint64_t fault_address;
  d_arm_thread_state arm_only;
  // In x86's terms for both CPUs. They reach Linux's thread just before it runs.
  d_x86_debug_state debug;
  d_arm_debug_state arm_debug;
  bool is_debug_changed;
};

typedef enum { FREE, OWN_TASK, TASK, THREAD, RECEIVE, REPLY } PortKind;

extern Settings settings;
extern Thread threads[MAX_THREADS];
extern int thread_count;
#define EACH_THREAD(thread, of) \
  for (Thread *thread = threads; thread < threads + thread_count; thread++) \
    if (!thread->is_dead && (!(of) || thread->task == (of)))

// Records a call that XNU would refuse, or that is unsafe there, and gives `result`.
int violation(int result, const char *problem);

// ports.c
extern int unfreed_arrays;
d_port grant_port(PortKind kind, void *object);
// NULL for a wrong name, or a task or thread that has died.
Task *task_named(d_port name);
Thread *thread_named(d_port name);
bool is_own_task(d_port name);
bool is_receiving(d_port name);

// scheduler.c
Task *find_task(int pid);
Task *task_of(int pid);
bool seize(Task *task);
void adopt_stopped(Task *task);
void pump(void);
void answer(Thread *thread, int result);
int darwin_signal(int linux_number);
int linux_signal(int darwin_number);
long linux_ptrace(int request, int tid, uint64_t address, void *data);

// memory.c and dyld.c
bool access_memory(Task *task, uint64_t address, void *bytes, size_t size, bool writes);
bool read_dyld_infos(Task *task, uint64_t address, void *bytes, size_t size);
// Reads a file of /proc/PID, and ends it with a NUL. Gives its length.
size_t read_proc(int pid, const char *name, void *into, size_t room);
