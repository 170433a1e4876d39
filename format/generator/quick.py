"""Emits the replayer's inner loop: the hot calls, decoded as format/codec/quick.h describes and made at once."""
from hot import LONGEST_VARINT, Leaf, hot_commands, leaves
from model import Command, Member, Registry
from tables import call_arguments, pointer_type


def take(leaf: Leaf) -> str:
    c_type = leaf.member.type
    if leaf.member.kind in ("FLOAT", "RAW"):
        return f"memcpy(&{leaf.path}, at, sizeof({c_type})); at += sizeof({c_type});"
    if leaf.member.kind == "HANDLE":
        return (f"if (!tt_quick_handle(&at, handles, TT_{c_type}, {str(leaf.member.required).lower()}, &value)) "
                f"return false;\n{leaf.path} = TT_HANDLE({c_type}, value);")
    return (f"if (!tt_quick_number(&at, sizeof({c_type}), &value)) return false;\n"
            f"{leaf.path} = ({c_type}){'tt_unzigzag(value)' if leaf.member.kind == 'SINT' else 'value'};")


def reach(registry: Registry, command: Command) -> str:
    """The most bytes that are read between two looks at the record's end."""
    parts = [leaf for member in command.stored for leaf in leaves(registry, member, "")]
    return " + ".join([str(LONGEST_VARINT * (len(parts) + len(command.stored)))] +
                      [f"sizeof({leaf.member.type})" for leaf in parts if leaf.member.kind in ("FLOAT", "RAW")])


def take_array(registry: Registry, member: Member) -> list[str]:
    count, room = f"{member.name}_count", f"room->{member.name}"
    lines = [f"uint64_t {count};",
             f"if (!tt_quick_number(&at, sizeof(uint32_t), &{count}) || {count} > TT_COUNT({room})) return false;",
             f"owner->{member.name} = {count} ? {room} : NULL;"]
    if member.kind == "BYTES":
        return lines + [f"if ((ptrdiff_t){count} > end - at) return false;",
                        f"tt_copy_bytes({room}, at, (size_t){count}); at += {count};"]
    first, each = ("\n".join(["if (at >= end) return false;", *map(take, leaves(registry, member, f"{room}[{index}]"))])
                   for index in ("0", "i"))
    # Most arrays have one element, and a loop's counter would not get a register.
    return lines + [f"if (__builtin_expect({count} == 1, 1)) {{ {first} }}",
                    f"else for (size_t i = 0; i < {count}; i++) {{ {each} }}"]


def decoder(registry: Registry, command: Command) -> list[str]:
    name, arrays = command.name, [member for member in command.stored if member.pointer]
    rooms = [f"_Alignas(8) uint8_t {member.name}[TT_QUICK_BYTES];" if member.kind == "BYTES"
             else f"{member.type} {member.name}[TT_QUICK_ELEMENTS];" for member in arrays]
    body = [line for member in command.stored
            for line in (take_array(registry, member) if member.pointer
                         else map(take, leaves(registry, member, f"owner->{member.name}")))]
    checks = [f"tt_count_agrees({member.name}_count, (uint64_t)({member.length or 1}), {str(member.optional).lower()})"
              for member in arrays]
    return [f"typedef struct {{ {' '.join(rooms) or 'char nothing;'} }} tt_room_{name};",
            f'_Static_assert({reach(registry, command)} <= TT_QUICK_SLACK, "{name} needs more slack");',
            f"static inline bool tt_quick_{name}(tt_quick_handles *handles, const uint8_t *at, const uint8_t *end, "
            f"tt_{name} *owner, tt_room_{name} *room)",
            "{", "uint64_t value; (void)value, (void)handles, (void)owner, (void)room;", *body,
            f"return {' && '.join(['at == end', *checks])};", "}"]


def runner(command: Command) -> str:
    return (f"case {command.number}: {{ tt_{command.name} a; tt_room_{command.name} room; a.commandBuffer = commands; "
            f"{pointer_type(command).replace('*)', '*function)', 1)} = "
            f"({pointer_type(command)})functions[TT_{command.name}]; "
            f"if (!function || !tt_quick_{command.name}(handles, at, end, &a, &room)) return false;\n"
            f"atomic_store_explicit(current, TT_{command.name}, memory_order_relaxed); "
            f"function({call_arguments(command, 'a.')}); return true; }}")


def header(registry: Registry) -> str:
    commands = hot_commands(registry)
    return "\n".join([
        "#pragma once", "#include <stdatomic.h>", '#include "format/codec/quick.h"',
        *(line for command in commands for line in decoder(registry, command)),
        "/* Decodes a hot call, by its number in the file, names it in `current` and makes it.",
        " * False, with no call made, for any other call, a long one or a damaged one. */",
        "static inline bool tt_run_quick(tt_quick_handles *handles, uint8_t number, const uint8_t *at, "
        "const uint8_t *end, const PFN_vkVoidFunction *functions, VkCommandBuffer commands, "
        "_Atomic uint32_t *current)",
        "{", "switch (number) {", *map(runner, commands), "default: return false;", "}", "}"])
