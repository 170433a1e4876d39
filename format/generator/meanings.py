"""Reads format/model/commands.txt, and emits the table that commands.c includes."""
import re
from pathlib import Path

from model import Command, Meaning, Member, Registry

Names = dict[str, tuple[str, str | None]]  # a C expression, and the loop condition if it names an array's element


def read(path: Path) -> dict[str, Meaning]:
    meanings: dict[str, Meaning] = {}
    entry = Meaning("")
    for line in path.read_text("utf-8").splitlines():
        if line.startswith("["):
            entry = Meaning(line.strip("[]"))
        elif line.startswith(" "):
            entry.accesses.append(line.strip())
        elif not line.startswith("#"):
            entry = Meaning(entry.command_class)
            meanings.update(dict.fromkeys(line.split(), entry))
    return meanings


def names_in(registry: Registry, members: list[Member], prefix: str, loop: str | None = None) -> Names:
    """The members of a region come last, so that its pNext hides that of the info struct."""
    names: Names = {member.name: (prefix + member.name, loop) for member in members}
    for member in (member for member in members if member.pointer and not loop):
        inner = registry.structs[member.type].members if member.kind == "STRUCT" else []
        path = prefix + member.name
        if member.length:
            each = f"{path} && i < {member.length.replace('owner->', prefix)}"
            names = {**names, **names_in(registry, inner, f"{path}[i].", each), member.name: (f"{path}[i]", each)}
        else:
            names = {**names, **names_in(registry, inner, f"{path}->")}
    return names


def statement(access: str, names: Names) -> str:
    loops = []

    def resolved(match: re.Match[str]) -> str:
        expression, loop = names[match[1]]
        if match[2]:
            return f"({expression.removesuffix('[i]')} ? {expression} : {match[2][1:]})"
        loops.extend([loop] if loop else [])
        return expression

    head, arguments = access.split("(", 1)
    *verb, function = head.split()
    arguments = re.sub(r"\b([a-z]\w*)\b(?!\()(\?\w+)?", resolved, arguments)
    call = f"{function}(visitor, {''.join(f'TT_{word}, ' for word in verb)}{arguments};"
    return f"for (size_t i = 0; {loops[0]}; i++) {call}" if loops else call


def visit_function(registry: Registry, command: Command, accesses: list[str]) -> list[str]:
    names: Names = {"pNext": ("NULL", None), **names_in(registry, command.parameters, "a->")}
    return [f"static void visit_{command.name}(const tt_access_visitor *visitor, const void *arguments)",
            "{", f"const tt_{command.name} *a = arguments;", "(void)a;",
            *(statement(access, names) for access in accesses), "}"]


def header(registry: Registry) -> str:
    lines, rows = [], []
    for command in registry.commands:
        if not command.meaning:
            continue
        accesses = command.meaning.accesses
        writes = any(re.match(r"(OVER)?WRITES (?!event|queries|structure)", access) for access in accesses)
        lines += visit_function(registry, command, accesses) if accesses else []
        rows.append(f"    [TT_{command.name}] = {{TT_CLASS_{command.meaning.command_class}, {str(writes).lower()}, "
                    f"{f'visit_{command.name}' if accesses else 'NULL'}}},")
    return "\n".join([*lines, "const tt_meaning tt_meanings[TT_COMMAND_COUNT + 1] = {", *rows, "};"])
