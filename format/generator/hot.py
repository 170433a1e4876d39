"""Emits straight-line code for the calls that games make by the thousand. It gives the same bytes as the walker."""
from dataclasses import dataclass

from model import Command, Member, Registry

PLAIN_KINDS = ("UINT", "SINT", "BOOL", "ENUM", "FLAGS", "FLOAT", "RAW", "HANDLE", "BYTES")
LONGEST_VARINT = 10


def is_flat(registry: Registry, member: Member, nested: bool = False) -> bool:
    """Whether a member is stored without a pNext chain, a rule, or a pointer inside a pointer."""
    if member.rule or member.stride or (nested and member.pointer):
        return False
    if member.kind == "STRUCT":
        return all(is_flat(registry, inner, True) for inner in registry.structs[member.type].members)
    return member.kind in PLAIN_KINDS


def hot_commands(registry: Registry) -> list[Command]:
    return [command for command in registry.commands
            if "IN_BODY" in command.flags and command.returns == "void" and 0 < command.number < 128
            and all(is_flat(registry, member) for member in command.stored)]


@dataclass
class Leaf:
    """A scalar inside a member, and the C expression that names it."""
    member: Member
    path: str


def leaves(registry: Registry, member: Member, path: str) -> list[Leaf]:
    paths = [f"{path}[{index}]" for index in range(int(member.fixed_count))] if member.fixed_count else [path]
    if member.kind != "STRUCT":
        return [Leaf(member, each) for each in paths]
    return [leaf for each in paths for inner in registry.structs[member.type].members
            for leaf in leaves(registry, inner, f"{each}.{inner.name}")]


def bound(parts: list[Leaf]) -> str:
    return " + ".join(f"sizeof({leaf.member.type})" if leaf.member.kind in ("FLOAT", "RAW") else str(LONGEST_VARINT)
                      for leaf in parts)


def put(leaf: Leaf) -> str:
    if leaf.member.kind in ("FLOAT", "RAW"):
        return f"at = tt_put_bytes(at, &{leaf.path}, sizeof({leaf.member.type}));"
    value = {"SINT": f"tt_zigzag({leaf.path})", "ENUM": f"(uint32_t){leaf.path}",
             "FLAGS": f"sizeof({leaf.member.type}) == 4 ? (uint32_t){leaf.path} : (uint64_t){leaf.path}",
             "HANDLE": f"TT_HOT_ID(encoder, TT_{leaf.member.type}, TT_BITS({leaf.path}))"}
    return f"at = tt_put_varint(at, {value.get(leaf.member.kind, leaf.path)});"


def take(leaf: Leaf) -> str:
    c_type = leaf.member.type
    if leaf.member.kind in ("FLOAT", "RAW"):
        return f"tt_take_copy(&in, &{leaf.path}, sizeof({c_type}));"
    unsigned = f"tt_take_sized(&in, sizeof({c_type}))"
    if leaf.member.kind == "HANDLE":
        return (f"{leaf.path} = TT_HANDLE({c_type}, tt_decoder_handle(decoder, TT_{c_type}, tt_take_sized(&in, 4), "
                f"{str(leaf.member.required).lower()}));")
    return f"{leaf.path} = ({c_type}){f'tt_unzigzag({unsigned})' if leaf.member.kind == 'SINT' else unsigned};"


def encoder(registry: Registry, command: Command) -> list[str]:
    counts: list[str] = []
    bounds = ["0"]
    body: list[str] = []
    for member in command.stored:
        value, count = f"owner->{member.name}", f"{member.name}_count"
        if not member.pointer:
            parts = leaves(registry, member, value)
            bounds.append(bound(parts))
            body += map(put, parts)
            continue
        counts.append(f"const uint64_t {count} = {value} ? (uint64_t)({member.length or 1}) : 0;")
        body.append(f"at = tt_put_varint(at, {count});")
        if member.kind == "BYTES":
            bounds.append(f"{LONGEST_VARINT} + {count}")
            body.append(f"at = tt_put_bytes(at, {value}, (size_t){count});")
        else:
            parts = leaves(registry, member, f"{value}[i]")
            bounds.append(f"{LONGEST_VARINT} + {count} * ({bound(parts)})")
            body.append(f"for (size_t i = 0; i < {count}; i++) {{ {' '.join(map(put, parts))} }}")
    return [f"static inline void tt_encode_{command.name}(tt_encoder *encoder, const tt_{command.name} *owner)",
            "{", "(void)owner;", *counts,
            f"uint8_t *at = tt_open_short_record(encoder, {command.number}, {' + '.join(bounds)});",
            "if (!at) return;", *body, "tt_close_short_record(encoder, at);", "}"]


def decoder(registry: Registry, command: Command) -> list[str]:
    body: list[str] = []
    checks: list[str] = []
    for member in command.stored:
        value, count = f"owner->{member.name}", f"{member.name}_count"
        if not member.pointer:
            body += map(take, leaves(registry, member, value))
            continue
        body.append(f"const size_t {count} = tt_take_count(&in);")
        checks.append(f"in.failed |= !tt_count_agrees({count}, (uint64_t)({member.length or 1}), "
                      f"{str(member.optional).lower()});")
        if member.kind == "BYTES":
            body.append(f"{value} = tt_decoder_bytes(decoder, &in, {count});")
        else:
            parts = leaves(registry, member, f"{member.name}[i]")
            body += [f"{member.type} *{member.name} = tt_decoder_array(decoder, {count}, sizeof({member.type}));",
                     f"for (size_t i = 0; {member.name} && i < {count}; i++) {{ {' '.join(map(take, parts))} }}",
                     f"{value} = {member.name};"]
    return [f"static inline bool tt_decode_{command.name}(tt_decoder *decoder, tt_cursor in, tt_{command.name} *owner)",
            "{", "(void)owner;", *body, *checks, "return tt_decoder_done(decoder, &in);", "}"]


def header(registry: Registry) -> str:
    commands = hot_commands(registry)
    lines = ["#pragma once", '#include "format/codec/decode.h"', '#include "format/codec/encode.h"',
             "#ifndef TT_HOT_ID", "#define TT_HOT_ID tt_encoder_id", "#endif",
             "#define TT_FOR_EACH_HOT_COMMAND(X) " + " ".join(f"X({command.name})" for command in commands)]
    for command in commands:
        lines += encoder(registry, command) + decoder(registry, command)
    return "\n".join(lines)
