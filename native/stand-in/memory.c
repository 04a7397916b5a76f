// The mach_vm calls. Linux lets a debugger write anywhere, so Darwin's protections are enforced here.
#include "kernel.h"

#include <fcntl.h>

// As "arm64", brk #0 becomes an int3 only once the cache is flushed, and still reads as brk #0.
static const uint8_t BRK[4] = {0x00, 0x00, 0x20, 0xd4}, LIVE_BRK[4] = {0xcc, 0x00, 0x20, 0xd4};

typedef struct {
  uint64_t start, end;
  int protection;
} Region;

size_t read_proc(int pid, const char *name, void *into, size_t room) {
  char path[64];
  sprintf(path, "/proc/%d/%s", pid, name);
  FILE *file = fopen(path, "re");
  size_t length = file ? fread(into, 1, room - 1, file) : 0;
  if (file) fclose(file);
  ((char *)into)[length] = 0;
  return length;
}

bool access_memory(Task *task, uint64_t address, void *bytes, size_t size, bool writes) {
  char path[64];
  sprintf(path, "/proc/%d/mem", task->pid);
  int fd = open(path, O_RDWR | O_CLOEXEC);
  ssize_t done = writes ? pwrite(fd, bytes, size, address) : pread(fd, bytes, size, address);
  close(fd);
  return done == (ssize_t)size;
}

// The region that holds `address`, or else the next one, as the program mapped it.
static bool find_region(Task *task, uint64_t address, Region *region) {
  char path[64], mode[5];
  sprintf(path, "/proc/%d/maps", task->pid);
  FILE *maps = fopen(path, "re");
  bool is_found = false;
  while (maps && !is_found && fscanf(maps, "%lx-%lx %4s%*[^\n]", &region->start, &region->end, mode) == 3) {
    region->protection = (mode[0] == 'r') | (mode[1] == 'w') << 1 | (mode[2] == 'x') << 2;
    is_found = region->end > address;
  }
  if (maps) fclose(maps);
  return is_found;
}

static bool is_allowed(Task *task, uint64_t address, uint64_t size, int wanted) {
  if (address >= task->changed_start && address + size <= task->changed_end) return task->changed_protection & wanted;
  Region region;
  for (uint64_t next = address; next - address < size; next = region.end)
    if (!find_region(task, next, &region) || region.start > next || !(region.protection & wanted)) return false;
  return true;
}

EXPORT int mach_vm_region_recurse(d_port name, uint64_t *address, uint64_t *size, uint32_t *depth,
                                  d_region_short_info *info, uint32_t *count) {
  Task *task = task_named(name);
  if (!task) return D_MACH_SEND_INVALID_DEST;
  if (*count != WORDS(*info) || *depth == 0) return violation(D_KERN_INVALID_ARGUMENT, "region: count or depth");
  Region region;
  if (!find_region(task, *address, &region)) return D_KERN_INVALID_ADDRESS;
  *info = (d_region_short_info){.protection = region.protection, .max_protection = region.protection};
  *address = region.start;
  *size = region.end - region.start;
  *depth = 0;
  return D_KERN_SUCCESS;
}

EXPORT int mach_vm_read_overwrite(d_port name, uint64_t address, uint64_t size, uint8_t *into, uint64_t *size_read) {
  Task *task = task_named(name);
  if (!task) return D_MACH_SEND_INVALID_DEST;
  bool is_read = read_dyld_infos(task, address, into, size) ||
                 (is_allowed(task, address, size, D_VM_PROT_READ) && access_memory(task, address, into, size, false));
  if (!is_read) return D_KERN_INVALID_ADDRESS;
  for (uint8_t *trap; settings.arm64 && (trap = memmem(into, size, LIVE_BRK, sizeof LIVE_BRK));) *trap = BRK[0];
  *size_read = size;
  return D_KERN_SUCCESS;
}

EXPORT int mach_vm_write(d_port name, uint64_t address, void *bytes, uint32_t size) {
  Task *task = task_named(name);
  if (!task) return D_MACH_SEND_INVALID_DEST;
  bool is_written = is_allowed(task, address, size, D_VM_PROT_WRITE) && access_memory(task, address, bytes, size, true);
  return is_written ? D_KERN_SUCCESS : D_KERN_INVALID_ADDRESS;
}

EXPORT int mach_vm_protect(d_port name, uint64_t address, uint64_t size, int sets_maximum, int protection) {
  Task *task = task_named(name);
  Region region;
  if (!task) return D_MACH_SEND_INVALID_DEST;
  if (!find_region(task, address, &region) || region.start > address) return D_KERN_INVALID_ADDRESS;
  if (sets_maximum || address + size > region.end) return violation(D_KERN_INVALID_ARGUMENT, "protect: range");
  if (!task->suspensions) return violation(D_KERN_FAILURE, "code made writable while it may run");
  if (protection & D_VM_PROT_WRITE & ~region.protection && !(protection & D_VM_PROT_COPY))
    return D_KERN_PROTECTION_FAILURE;
  bool is_restored = protection == region.protection;
  task->changed_start = is_restored ? 0 : address;
  task->changed_end = is_restored ? 0 : address + size;
  task->changed_protection = protection;
  return D_KERN_SUCCESS;
}

EXPORT int mach_vm_machine_attribute(d_port name, uint64_t address, uint64_t size, uint32_t attribute, int *value) {
  Task *task = task_named(name);
  if (!task) return D_MACH_SEND_INVALID_DEST;
  if (!settings.arm64 || attribute != D_MATTR_CACHE || *value != D_MATTR_VAL_CACHE_FLUSH)
    return violation(D_KERN_INVALID_ARGUMENT, "mach_vm_machine_attribute");
  uint8_t word[sizeof BRK];
  if (size == sizeof word && access_memory(task, address, word, size, false) && memcmp(word, BRK, size) == 0)
    access_memory(task, address, (void *)LIVE_BRK, size, true);
  return D_KERN_SUCCESS;
}

long darwin_mmap(uint64_t address, size_t size, int protection, int flags, int fd, long offset) EXPORT_AS("mmap");
long darwin_mmap(uint64_t address, size_t size, int protection, int flags, int fd, long offset) {
  if (!(flags & D_MAP_RESILIENT_CODESIGN)) violation(0, "a changed page of a signed file would kill its reader");
  return syscall(SYS_mmap, address, size, protection, flags & ~D_MAP_RESILIENT_CODESIGN, fd, offset);
}
