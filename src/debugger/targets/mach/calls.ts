// The calls that debugging takes, as XNU declares them. A port is a 32-bit name, and a count is in 32-bit words.
import { MachScopeError } from "../../../support/errors.js";
import { hex } from "../../../support/text.js";
import { lazyLibSystem } from "../../../permissions/libsystem.js";

export type Port = number;
/** Memory that the call reads or fills. */
type Pointer = NodeJS.TypedArray | null;

// prettier-ignore
interface MachCalls {
  task_self_trap(): Port;
  task_for_pid(self: Port, pid: number, task: Pointer): number;
  pid_for_task(task: Port, pid: Pointer): number;
  mach_port_allocate(self: Port, right: number, port: Pointer): number;
  mach_port_insert_right(self: Port, name: Port, port: Port, disposition: number): number;
  mach_port_deallocate(self: Port, port: Port): number;
  mach_port_mod_refs(self: Port, port: Port, right: number, delta: number): number;
  mach_msg(message: Pointer, options: number, size: number, room: number, from: Port, ms: number, notify: 0): number;
  task_set_exception_ports(task: Port, mask: number, port: Port, behavior: number, flavor: number): number;
  task_swap_exception_ports(task: Port, mask: number, port: Port, behavior: number, flavor: number,
    masks: Pointer, count: Pointer, ports: Pointer, behaviors: Pointer, flavors: Pointer): number;
  task_suspend(task: Port): number;
  task_resume(task: Port): number;
  task_threads(task: Port, list: Pointer, count: Pointer): number;
  task_info(task: Port, flavor: number, info: Pointer, count: Pointer): number;
  task_set_state(task: Port, flavor: number, state: Pointer, count: number): number;
  thread_suspend(thread: Port): number;
  thread_resume(thread: Port): number;
  thread_info(thread: Port, flavor: number, info: Pointer, count: Pointer): number;
  thread_get_state(thread: Port, flavor: number, state: Pointer, count: Pointer): number;
  thread_set_state(thread: Port, flavor: number, state: Pointer, count: number): number;
  mach_vm_read_overwrite(task: Port, address: bigint, size: number, into: Pointer, sizeRead: Pointer): number;
  mach_vm_write(task: Port, address: bigint, bytes: Pointer, size: number): number;
  mach_vm_protect(task: Port, address: bigint, size: number, setsMaximum: 0, protection: number): number;
  mach_vm_region_recurse(task: Port, address: Pointer, size: Pointer, depth: Pointer,
    info: Pointer, count: Pointer): number;
  mach_vm_machine_attribute(task: Port, address: bigint, size: number, attribute: number, value: Pointer): number;
  mach_vm_deallocate(task: Port, address: bigint, size: number): number;
  ptrace(request: number, pid: number, address: number, data: number): number;
  kill(pid: number, signal: number): number;
  waitpid(pid: number, status: Pointer, options: number): number;
  sigaction(signal: number, action: Pointer, oldAction: Pointer): number;
}

export const mach = lazyLibSystem<MachCalls>({
  task_self_trap: ["uint32_t", ""],
  task_for_pid: ["int", "uint32_t, int, void *"],
  pid_for_task: ["int", "uint32_t, void *"],
  mach_port_allocate: ["int", "uint32_t, uint32_t, void *"],
  mach_port_insert_right: ["int", "uint32_t, uint32_t, uint32_t, uint32_t"],
  mach_port_deallocate: ["int", "uint32_t, uint32_t"],
  mach_port_mod_refs: ["int", "uint32_t, uint32_t, uint32_t, int"],
  mach_msg: ["int", "void *, int, uint32_t, uint32_t, uint32_t, uint32_t, uint32_t"],
  task_set_exception_ports: ["int", "uint32_t, uint32_t, uint32_t, int, int"],
  task_swap_exception_ports: ["int", "uint32_t, uint32_t, uint32_t, int, int, void *, void *, void *, void *, void *"],
  task_suspend: ["int", "uint32_t"],
  task_resume: ["int", "uint32_t"],
  task_threads: ["int", "uint32_t, void *, void *"],
  task_info: ["int", "uint32_t, uint32_t, void *, void *"],
  task_set_state: ["int", "uint32_t, int, void *, uint32_t"],
  thread_suspend: ["int", "uint32_t"],
  thread_resume: ["int", "uint32_t"],
  thread_info: ["int", "uint32_t, uint32_t, void *, void *"],
  thread_get_state: ["int", "uint32_t, int, void *, void *"],
  thread_set_state: ["int", "uint32_t, int, void *, uint32_t"],
  mach_vm_read_overwrite: ["int", "uint32_t, uint64_t, uint64_t, void *, void *"],
  mach_vm_write: ["int", "uint32_t, uint64_t, void *, uint32_t"],
  mach_vm_protect: ["int", "uint32_t, uint64_t, uint64_t, int, int"],
  mach_vm_region_recurse: ["int", "uint32_t, void *, void *, void *, void *, void *"],
  mach_vm_machine_attribute: ["int", "uint32_t, uint64_t, uint64_t, uint32_t, void *"],
  mach_vm_deallocate: ["int", "uint32_t, uint64_t, uint64_t"],
  ptrace: ["int", "int, int, uintptr_t, int"],
  kill: ["int", "int, int"],
  waitpid: ["int", "int, void *, int"],
  sigaction: ["int", "int, void *, void *"],
});

export const KERN = { SUCCESS: 0, INVALID_ADDRESS: 1, PROTECTION_FAILURE: 2, INVALID_ARGUMENT: 4, FAILURE: 5 };

let self: Port | undefined;

export function ownTask(): Port {
  return (self ??= mach().task_self_trap());
}

export function releasePort(port: Port): void {
  mach().mach_port_deallocate(ownTask(), port);
}

export function check(call: keyof MachCalls, result: number): void {
  if (result === KERN.SUCCESS) return;
  const name = Object.entries(KERN).find(([, value]) => value === result)?.[0];
  throw new MachScopeError("TARGET_ERROR", `${call} failed (${name ? `KERN_${name}` : hex(result)}).`, {
    value: result,
  });
}

/** A flavor of thread state or of information, and its size in words. */
export type Flavor = readonly [flavor: number, count: number];

export function readFlavor(
  call: "task_info" | "thread_info" | "thread_get_state",
  port: Port,
  [flavor, count]: Flavor,
): Buffer {
  const bytes = Buffer.alloc(count * 4);
  check(call, mach()[call](port, flavor, bytes, Uint32Array.of(count)));
  return bytes;
}
