"""Emits the type tables that schema.h declares, and a struct for the arguments of each command."""
import re

import exceptions
from model import Command, Member, Origin, Registry

NO_CORE = 255


def field_declaration(member: Member) -> str:
    """An array parameter becomes an array of the arguments' own."""
    return member.declaration.removeprefix("const ") if member.fixed_count else member.declaration


def call_arguments(command: Command, prefix: str) -> str:
    return ", ".join(prefix + member.name for member in command.parameters)


def pointer_type(command: Command) -> str:
    return f"{command.returns} (VKAPI_PTR *)({', '.join(member.declaration for member in command.parameters)})"


def enumeration(name: str, items: list[str]) -> str:
    return "typedef enum {\n" + "".join(f"    {item},\n" for item in items) + f"}} {name};\n"


def type_ids(registry: Registry, name: str, types: list[str], count: str) -> str:
    return enumeration(name, [f"TT_{each}" for each in types] + [count] + [
        f"TT_{alias} = TT_{each}" for alias, each in registry.aliases.items() if each in types and alias not in types])


def calls_header(registry: Registry) -> str:
    commands = registry.commands
    aliases = [f"TT_{alias} = TT_{command.name}" for command in commands for alias in command.aliases
               if alias != command.name]
    rules = ["ALWAYS", *dict.fromkeys(exceptions.IGNORED_POINTERS.values())]
    lines = ["#pragma once", "#include <vulkan/vulkan_core.h>",
             enumeration("tt_command_id", [f"TT_{command.name}" for command in commands]
                         + ["TT_COMMAND_COUNT", "TT_UNKNOWN_COMMAND = TT_COMMAND_COUNT"] + aliases),
             type_ids(registry, "tt_handle_type", list(registry.handles), "TT_HANDLE_TYPE_COUNT"),
             type_ids(registry, "tt_struct_id", list(registry.structs), "TT_STRUCT_COUNT"),
             type_ids(registry, "tt_enum_id", list(registry.enums), "TT_ENUM_COUNT"),
             enumeration("tt_extension_id", [f"TT_{name}" for name in registry.extensions] + ["TT_EXTENSION_COUNT"]),
             enumeration("tt_rule", [f"TT_RULE_{rule}" for rule in rules])]
    for struct in registry.structs.values():
        if struct.name.startswith("Tt"):
            lines.append(f"typedef struct {{ {' '.join(m.declaration + ';' for m in struct.members)} }} {struct.name};")
    for command in commands:
        fields = [field_declaration(member) for member in command.parameters]
        fields += [f"{command.returns} result"] if command.returns != "void" else []
        lines.append(f"typedef struct {{ {' '.join(field + ';' for field in fields)} }} tt_{command.name};")
        lines += [f"typedef tt_{command.name} tt_{alias};" for alias in command.aliases if alias != command.name]
    return "\n".join(lines)


def invoke_source(registry: Registry) -> str:
    lines = ['#include "format/codec/schema.h"',
             "void tt_invoke(tt_command_id command, PFN_vkVoidFunction function, void *arguments)",
             "{", "    switch (command) {"]
    for command in (command for command in registry.commands if not command.own):
        result = "a->result = " if command.returns != "void" else ""
        lines.append(f"    case TT_{command.name}: {{ tt_{command.name} *a = arguments; "
                     f"{result}(({pointer_type(command)})function)({call_arguments(command, 'a->')}); break; }}")
    return "\n".join(lines + ["    default: break;", "    }", "}"])


def origin_initializer(origin: Origin) -> str:
    names = ", ".join(f"TT_{name}" for name in origin.extensions)
    core = NO_CORE if origin.core is None else origin.core
    return f"{{{core}, {len(origin.extensions)}, {f'(const uint16_t[]){{{names}}}' if names else 'NULL'}}}"


class Tables:
    def __init__(self, registry: Registry) -> None:
        self.registry = registry
        self.origins: dict[Origin, int] = {}
        self.lines: list[str] = []

    def origin(self, origin: Origin) -> str:
        return f"&origins[{self.origins.setdefault(origin, len(self.origins))}]"

    def array(self, declaration: str, rows: list[str]) -> None:
        self.lines.append(f"{declaration}[] = {{\n" + "".join(f"    {row},\n" for row in rows) + "};")

    def counted_array(self, c_type: str, name: str, rows: list[str]) -> None:
        self.array(f"const {c_type} {name}s", rows)
        self.lines.append(f"const size_t {name}_count = {len(rows)};")

    def member(self, owner: str, member: Member) -> str:
        value = f"(({owner} *)0)->{member.name}"
        element = "1" if member.type == "void" else f"sizeof({member.type})"
        sizes = {"LOCAL": f"sizeof({value})", "NEXT": "sizeof(void *)", "STRING": "sizeof(char *)"}
        fields = {"name": f'"{member.name}"', "kind": f"TT_KIND_{member.kind}",
                  "offset": f"offsetof({owner}, {member.name})", "size": sizes.get(member.kind, element)}
        if member.kind == "LOCAL":
            return "{" + ", ".join(f".{key} = {text}" for key, text in fields.items()) + "}"
        if member.kind in ("HANDLE", "STRUCT", "ENUM", "FLAGS"):
            fields["type"] = "TT_" + member.type.replace("FlagBits", "Flags")
        if member.length:
            fields["length"] = f"length_of_{owner}_{member.name}"
            self.lines.append(f"static uint64_t {fields['length']}(const void *data) "
                              f"{{ const {owner} *owner = data; (void)owner; return (uint64_t)({member.length}); }}")
        optional = {"fixed_count": member.fixed_count, "rule": member.rule and f"TT_RULE_{member.rule}",
                    "stride_offset": member.stride and f"offsetof({owner}, {member.stride})",
                    "limit": member.limit and f"TT_LIMIT_{member.limit}",
                    "pointer": member.pointer and "true", "output": member.pointer and not member.const and "true",
                    "optional": (member.optional or member.rule) and "true", "required": member.required and "true"}
        fields.update({key: text for key, text in optional.items() if text})
        return "{" + ", ".join(f".{key} = {text}" for key, text in fields.items()) + "}"

    def layout(self, name: str, c_type: str, members: list[Member], origin: Origin) -> str:
        if members:
            self.array(f"static const tt_member members_of_{name}", [self.member(c_type, each) for each in members])
        return (f'.name = "{name}", .members = {f"members_of_{name}" if members else "&no_member"}, '
                f".member_count = {len(members)}, .size = sizeof({c_type}), .origin = {self.origin(origin)}")

    def structs(self) -> None:
        structs = self.registry.structs.values()
        rows = []
        for struct in structs:
            role = ("FEATURES" if "VkPhysicalDeviceFeatures2" in struct.extends else
                    "PROPERTIES" if "VkPhysicalDeviceProperties2" in struct.extends else "OTHER")
            rows.append(f"{{{self.layout(struct.name, struct.name, struct.members, struct.origin)}, "
                        f".stype = {struct.stype or 'TT_NO_STYPE'}, .role = TT_ROLE_{role}}}")
        self.array("const tt_struct tt_structs", rows)
        values = self.registry.enums["VkStructureType"].values
        typed = sorted((values[struct.stype][0], struct.name) for struct in structs if struct.stype)
        self.counted_array("uint16_t", "tt_typed_struct", [f"TT_{name}" for _, name in typed])
        self.counted_array("tt_chain_link", "tt_chain_link", [f"{{TT_{parent}, TT_{struct.name}}}" for struct in structs
                                                              for parent in struct.extends
                                                              if parent in self.registry.structs])

    def commands(self) -> None:
        rows = []
        for command in self.registry.commands:
            layout = self.layout(command.name, f"tt_{command.name}", command.stored, command.origin)
            names = "".join(f'"{alias}", ' for alias in command.aliases)
            flags = " | ".join(f"TT_COMMAND_{flag}" for flag in command.flags) or "0"
            rows.append(f"{{{{{layout}, .stype = TT_NO_STYPE}}, (const char *const[]){{{names}NULL}}, "
                        f"{flags}, {command.number}}}")
        self.array("const tt_command tt_commands", rows)
        known = {alias: f"TT_{command.name}" for command in self.registry.commands for alias in command.aliases}
        self.counted_array("tt_command_name", "tt_sorted_name", [f'{{"{n}", {known[n]}}}' for n in sorted(known)])
        self.counted_array("tt_command_name", "tt_numbered_name", [
            f'{{"{name}", {known.get(name, "TT_UNKNOWN_COMMAND")}}}' for name in exceptions.NUMBERED_COMMANDS])

    def enums(self) -> None:
        rows = []
        for name, enum in self.registry.enums.items():
            values = sorted((value & 0xFFFFFFFF if value < 0 else value, label, self.origin(origin))
                            for label, (value, origin) in enum.values.items())
            if values:
                self.array(f"static const tt_enum_value values_of_{name}",
                           [f'{{{value}u, "{label}", {origin}}}' for value, label, origin in values])
            rows.append(f"{{{f'values_of_{name}' if values else 'NULL'}, {len(values)}}}")
        self.array("const tt_enum tt_enums", rows)

    def handles(self) -> None:
        self.array("const tt_handle_info tt_handle_types",
                   [f'{{"{handle.name}", {handle.object_type}}}' for handle in self.registry.handles.values()])

    def extensions(self) -> None:
        rows = []
        known = self.registry.extensions
        for extension in known.values():
            core = re.fullmatch(r"VK_VERSION_1_(\d+)", extension.promoted_to)
            successor = extension.promoted_to if extension.promoted_to in known else "EXTENSION_COUNT"
            hidden = f'"{extension.hidden_because}"' if extension.hidden_because else "NULL"
            rows.append(f'{{"{extension.name}", {hidden}, {core[1] if core else NO_CORE}, '
                        f"{str(extension.for_instance).lower()}, TT_{successor}, {extension.spec_version}}}")
        self.array("const tt_extension tt_extensions", rows)

    def formats(self) -> None:
        rows = []
        for texels in self.registry.formats:
            components = ", ".join(f"{{'{name}', {bits}, \"{numeric}\"}}" for name, bits, numeric in texels.components)
            planes = ", ".join(f"{{{across}, {down}, {alike}}}" for across, down, alike in texels.planes) or "{0}"
            rows.append(f"{{{texels.name}, {texels.block_size}, {texels.block_extent[0]}, {texels.block_extent[1]}, "
                        f"{str(texels.packed).lower()}, {len(texels.components)}, {len(texels.planes)}, "
                        f"{{{components}}}, {{{planes}}}}}")
        self.counted_array("tt_texel_format", "tt_known_format", rows)

    def spirv_needs(self, capabilities: dict[str, int]) -> None:
        self.counted_array("tt_spirv_need", "tt_known_spirv_need", [
            f'{{"{need.name}", {capabilities.get(need.name, -1)}, '
            + (f'"{need.feature}"' if need.feature else "NULL") + f", {self.origin(need.origin)}}}"
            for need in self.registry.spirv_needs])

    def source(self, capabilities: dict[str, int]) -> str:
        self.structs()
        self.commands()
        self.enums()
        self.handles()
        self.extensions()
        self.formats()
        self.spirv_needs(capabilities)
        body, self.lines = self.lines, ['#include "format/codec/schema.h"', "static const tt_member no_member;"]
        self.array("static const tt_origin origins", [origin_initializer(origin) for origin in self.origins])
        return "\n".join(self.lines + body)
