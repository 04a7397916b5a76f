// Darwin's posix_spawn, which can start a program suspended.
#include "kernel.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/personality.h>

enum { STREAMS = 3, CLOSED = -1, NOTHING = -2 };

// Darwin's types for these are pointers too.
typedef struct {
  short flags;
  uint32_t default_signals;
} *Attributes;
typedef struct {
  int sources[STREAMS];
} *Actions;

int darwin_pipe(int ends[2]) EXPORT_AS("pipe");
int darwin_pipe(int ends[2]) { return pipe2(ends, O_CLOEXEC); }

EXPORT int posix_spawnattr_init(Attributes *attributes) {
  *attributes = calloc(1, sizeof **attributes);
  unfreed_arrays++;
  return 0;
}

EXPORT int posix_spawnattr_setflags(Attributes *attributes, short flags) {
  (*attributes)->flags = flags;
  return 0;
}

EXPORT int posix_spawnattr_setsigdefault(Attributes *attributes, const uint32_t *signals) {
  (*attributes)->default_signals = *signals;
  return 0;
}

EXPORT int posix_spawn_file_actions_init(Actions *actions) {
  *actions = malloc(sizeof **actions);
  for (int fd = 0; fd < STREAMS; fd++) (*actions)->sources[fd] = CLOSED;
  unfreed_arrays++;
  return 0;
}

static int release(void *handle) {
  free(handle);
  unfreed_arrays--;
  return 0;
}

static int set_source(Actions *actions, int fd, int source) {
  if (fd < 0 || fd >= STREAMS) return violation(EBADF, "a file action for more than the standard streams");
  (*actions)->sources[fd] = source;
  return 0;
}

EXPORT int posix_spawnattr_destroy(Attributes *attributes) { return release(*attributes); }
EXPORT int posix_spawn_file_actions_destroy(Actions *actions) { return release(*actions); }
EXPORT int posix_spawn_file_actions_adddup2(Actions *actions, int from, int to) {
  return set_source(actions, to, from);
}

EXPORT int posix_spawn_file_actions_addinherit_np(Actions *actions, int fd) { return set_source(actions, fd, fd); }

EXPORT int posix_spawn_file_actions_addopen(Actions *actions, int fd, const char *path, int flags, uint16_t mode) {
  if (strcmp(path, "/dev/null") != 0 || flags || mode) return violation(EINVAL, "addopen");
  return set_source(actions, fd, NOTHING);
}

// Runs in the child.
static _Noreturn void become(const char *path, Actions actions, Attributes attributes, char **argv, char **env) {
  if (attributes->flags & D_POSIX_SPAWN_DISABLE_ASLR) personality(ADDR_NO_RANDOMIZE);
  if (attributes->flags & D_POSIX_SPAWN_SETSID) setsid();
  for (int number = 1; number < D_NSIG && attributes->flags & D_POSIX_SPAWN_SETSIGDEF; number++)
    if (attributes->default_signals >> (number - 1) & 1) signal(linux_signal(number), SIG_DFL);
  if (attributes->flags & D_POSIX_SPAWN_SETSIGMASK) sigprocmask(SIG_SETMASK, &(sigset_t){0}, NULL);
  for (int fd = 0; fd < STREAMS; fd++) {
    int source = actions->sources[fd] == NOTHING ? open("/dev/null", O_RDONLY | O_CLOEXEC) : actions->sources[fd];
    if (source == CLOSED) close(fd);
    else dup2(source, fd), fcntl(fd, F_SETFD, 0);
  }
  execve(path, argv, env);
  _exit(EXIT_FAILURE);
}

EXPORT int posix_spawn(int *pid, const char *path, Actions *actions, Attributes *attributes, char **argv, char **env) {
  const int needed = D_POSIX_SPAWN_START_SUSPENDED | D_POSIX_SPAWN_CLOEXEC_DEFAULT;
  if (((*attributes)->flags & needed) != needed) return violation(EINVAL, "a program that runs before it is traced");
  int gate[2];
  if (pipe2(gate, O_CLOEXEC) != 0) return errno;
  int child = fork();
  if (child == 0) {
    // The gate closes once we are traced.
    close(gate[1]);
    if (read(gate[0], gate, 1) == 0) become(path, *actions, *attributes, argv, env);
    _exit(EXIT_FAILURE);
  }
  Task *task = task_of(child);
  seize(task);
  close(gate[0]);
  close(gate[1]);
  adopt_stopped(task);
  if (task->is_dead) return ENOEXEC;
  task->suspensions = 1;
  *pid = child;
  return 0;
}
