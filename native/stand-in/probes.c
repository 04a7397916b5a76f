// The calls that the permission checker makes, answered from the settings, and the tests' own two entry points.
#include "kernel.h"

#include <arpa/inet.h>
#include <dirent.h>

Settings settings;
static char violations[4096];

static const char ENTITLEMENTS[] =
    "<?xml version=\"1.0\" encoding=\"UTF-8\"?><plist version=\"1.0\"><dict>"
    "<key>com.apple.security.cs.allow-jit</key><true/><key>com.apple.security.cs.debugger</key><%s/></dict></plist>";

int violation(int result, const char *problem) {
  size_t used = strlen(violations);
  snprintf(violations + used, sizeof violations - used, "%s\n", problem);
  return result;
}

// A line for each since the last call.
EXPORT const char *stand_in_violations(void) {
  static char taken[sizeof violations];
  strcpy(taken, violations);
  violations[0] = 0;
  return taken;
}

EXPORT void stand_in_set(const Settings *wanted) { settings = *wanted; }

// `sip` holds the CSR_ALLOW bits that are not allowed.
EXPORT int csr_check(uint32_t mask) {
  errno = EPERM;
  return mask & settings.sip ? -1 : 0;
}

// A buffer that is too short gets only the length. With no entitlements, it is left as it is.
static int copy_entitlements(uint8_t *buffer, size_t room) {
  if (settings.entitled == 0 && settings.uid == 0) return 0;
  char xml[sizeof ENTITLEMENTS + 8];
  size_t length = 8 + sprintf(xml, ENTITLEMENTS, settings.entitled ? "true" : "false");
  errno = ERANGE;
  if (room < 8) return -1;
  memcpy(buffer, (uint32_t[]){room < length ? 0 : htonl(0xfade7171), htonl(length)}, 8);
  if (room < length) return -1;
  memcpy(buffer + 8, xml, length - 8);
  return 0;
}

EXPORT int csops(int pid, uint32_t operation, void *buffer, size_t room) {
  if (operation == D_CS_OPS_ENTITLEMENTS_BLOB && pid == getpid()) return copy_entitlements(buffer, room);
  if (operation != D_CS_OPS_STATUS || room < 4) return violation(-1, "csops: an operation that may change the process");
  memcpy(buffer, &settings.signing_flags, 4);
  return syscall(SYS_kill, pid, 0);
}

EXPORT int sysctlbyname(const char *name, int *value, size_t *size, void *replacement, size_t replacement_size) {
  if (replacement || replacement_size || *size < sizeof *value) return violation(-1, "sysctlbyname");
  *size = sizeof *value;
  errno = ENOENT;
  if (strcmp(name, "sysctl.proc_translated") == 0 && (settings.arm64 || settings.translated))
    *value = settings.translated;
  else if (strcmp(name, "machdep.virtual_address_size") == 0 && settings.arm64) *value = 47;
  else if (strcmp(name, "hw.optional.watchpoint") == 0 && settings.arm64) *value = 4;
  else return -1;
  return 0;
}

EXPORT int proc_pidinfo(int pid, int flavor, uint64_t argument, d_proc_bsdshortinfo *info, int room) {
  if (flavor != D_PROC_PIDT_SHORTBSDINFO || argument || room < (int)sizeof *info) return violation(0, "proc_pidinfo");
  char status[4096], state = 0;
  int tracer = 0;
  *info = (d_proc_bsdshortinfo){.pbsi_pid = pid, .pbsi_flags = settings.target_flags};
  if (!read_proc(pid, "status", status, sizeof status)) return 0;
  sscanf(status, "Name:\t%15[^\n]", info->pbsi_comm);
  sscanf(strstr(status, "\nState:"), "\nState:\t%c", &state);
  sscanf(strstr(status, "\nPPid:"), "\nPPid:\t%u\nTracerPid:\t%d", &info->pbsi_ppid, &tracer);
  Task *task = find_task(pid);
  if (task && task->is_seized ? task->is_traced : tracer) {
    info->pbsi_flags |= D_PROC_FLAG_TRACED;
    info->pbsi_ppid = tracer;
  }
  // A program that was spawned suspended is in the same state as one that job control has stopped.
  if (state == 'T' || (task && task->is_seized && !task->is_traced && task->suspensions)) info->pbsi_status = D_SSTOP;
  info->pbsi_uid = info->pbsi_ruid = info->pbsi_svuid = settings.target_uid;
  return state == 'Z' ? 0 : sizeof *info;
}

EXPORT int proc_pidpath(int pid, char *path, uint32_t room) {
  if (room < 1024 || room > 4096) return violation(0, "proc_pidpath: size");
  char link[64];
  sprintf(link, "/proc/%d/exe", pid);
  ssize_t length = readlink(link, path, room - 1);
  return length < 0 ? 0 : length;
}

EXPORT int proc_listallpids(int *pids, int room) {
  int count = 0;
  DIR *folder = opendir("/proc");
  for (struct dirent *entry; (entry = readdir(folder));) {
    if (!atoi(entry->d_name) || (pids && (count + 1) * (int)sizeof *pids > room)) continue;
    if (pids) pids[count] = atoi(entry->d_name);
    count++;
  }
  closedir(folder);
  return count;
}
