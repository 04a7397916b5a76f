# Run by gdb: follows the plan in $PLAN, and writes what gdb sees at each stop to $RECORD as JSON.
import json
import os

import gdb

plan = json.loads(os.environ["PLAN"])
INTEGERS = (gdb.TYPE_CODE_INT, gdb.TYPE_CODE_CHAR, gdb.TYPE_CODE_BOOL, gdb.TYPE_CODE_ENUM)


def run(command):
    return gdb.execute(command, to_string=True)


def is_alive():
    return gdb.selected_thread() is not None


def add_leaves(leaves, path, value, may_follow):
    """Addresses differ from run to run, so a pointer is told by whether it is null and by what it points to."""
    kind = value.type.strip_typedefs()
    try:
        if kind.code in (gdb.TYPE_CODE_STRUCT, gdb.TYPE_CODE_UNION):
            for index, field in enumerate(each for each in kind.fields() if hasattr(each, "bitpos")):
                add_leaves(leaves, f"{path}.{index}", value[field], may_follow and not field.artificial)
        elif kind.code == gdb.TYPE_CODE_ARRAY:
            for index in range(kind.range()[1] + 1):
                add_leaves(leaves, f"{path}.{index}", value[index], may_follow)
        elif kind.code in (gdb.TYPE_CODE_REF, gdb.TYPE_CODE_RVALUE_REF):
            add_leaves(leaves, f"{path}.0", value.referenced_value(), False)
        elif kind.code == gdb.TYPE_CODE_PTR:
            is_synthetic = "synthetic" in str(value)
            if not is_synthetic:
                leaves[path] = int(int(value) != 0)
            is_data = kind.target().strip_typedefs().code not in (gdb.TYPE_CODE_FUNC, gdb.TYPE_CODE_VOID)
            if "." not in path and may_follow and is_data and (is_synthetic or int(value)):
                add_leaves(leaves, f"{path}*", value.dereference(), False)
        elif not value.is_optimized_out and "synthetic" not in str(value):
            leaves[path] = int(value) if kind.code in INTEGERS else float(value)
    except gdb.error:
        pass


def variables_of(frame):
    leaves, seen = {}, set()
    block, line = frame.block(), frame.find_sal().line
    while True:
        for symbol in block:
            # Before its declaration has run, a local holds whatever was there.
            is_set = symbol.is_argument or ((symbol.is_variable or symbol.is_constant) and 0 < symbol.line < line)
            if is_set and symbol.name not in seen and symbol.name not in plan["unset"] and not symbol.name.startswith("__"):
                try:
                    add_leaves(leaves, symbol.name, symbol.value(frame), symbol.name != "this" or not is_constructor(frame))
                except gdb.error:
                    pass
            seen.add(symbol.name)
        if block.function:
            return leaves
        block = block.superblock


def is_constructor(frame):
    parts = frame.name().split("::")
    return len(parts) > 1 and parts[-2].startswith(parts[-1].split("(")[0])


def snapshot(with_values):
    frames, frame = [], gdb.newest_frame()
    while frame:
        sal = frame.find_sal()
        if frame.type() != gdb.TAILCALL_FRAME:
            place = f"{os.path.basename(sal.symtab.filename)}:{sal.line}" if sal.symtab else None
            is_ours = with_values and sal.symtab and os.path.basename(sal.symtab.filename) in plan["files"]
            frames.append({"line": place, "values": variables_of(frame) if is_ours else {}, "isInlined": frame.type() == gdb.INLINE_FRAME})
        frame = frame.older()
    values = {}
    for name in plan["globals"] if with_values else []:
        add_leaves(values, name, gdb.parse_and_eval(name), False)
    return {"frames": frames, "globals": values}


run("set debug-file-directory /nonexistent")
run("set trust-readonly-sections on")
run(f"file {plan['program']}")
run(f"target remote {plan['stub']}" if plan.get("stub") else "starti")
stops = []
for command in plan["commands"]:
    if is_alive():
        run(command)
    if is_alive() and command.split()[0] in ("step", "next", "stepi", "continue"):
        stops.append(snapshot(command not in ("step", "next") or len(stops) % plan["stride"] == 0))
hits = [each.hit_count for each in gdb.breakpoints()]
with open(os.environ["RECORD"], "w") as file:
    json.dump({"stops": stops, "hits": hits}, file)
if is_alive():
    run("kill")
