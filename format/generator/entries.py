"""Emits an entry point for each command. Each gathers its arguments and hands them to capture/, or to a test."""
from hot import hot_commands
from model import Command, Registry
from tables import call_arguments, pointer_type


def entry(command: Command, hot: bool, taker: str = "tt_intercept") -> list[str]:
    fields = ", ".join(f".{member.name} = {member.name}" for member in command.parameters if not member.fixed_count)
    attribute = "__attribute__((flatten)) " if hot else ""
    lines = [f"{attribute}static VKAPI_ATTR {command.returns} VKAPI_CALL entry_{command.name}"
             f"({', '.join(member.declaration for member in command.parameters)})",
             "{", f"tt_{command.name} arguments = {{{fields}}};"]
    lines += [f"memcpy(arguments.{member.name}, {member.name}, sizeof arguments.{member.name});"
              for member in command.parameters if member.fixed_count]
    if hot:
        lines += ["tt_recording *recording = tt_recording_of(commandBuffer);",
                  f"if (recording) {{ tt_note_call(recording, TT_{command.name}); "
                  f"tt_encode_{command.name}(&recording->encoder, &arguments); }}",
                  f"(({pointer_type(command)})tt_next_for(recording, commandBuffer, TT_{command.name}))"
                  f"({call_arguments(command, '')});"]
    else:
        lines.append(f"{taker}(TT_{command.name}, &arguments);")
    return lines + (["return arguments.result;"] if command.returns != "void" else []) + ["}"]


def source(registry: Registry) -> str:
    commands = [command for command in registry.commands if not command.own]
    hot = {command.name for command in hot_commands(registry)}
    lines = ['#include "capture/intercept.h"', '#include "capture/recording.h"',
             "#define TT_HOT_ID tt_recorded_id", '#include "generated/hot.h"']
    for command in commands:
        lines += entry(command, command.name in hot)
    lines.append("const PFN_vkVoidFunction tt_entries[TT_COMMAND_COUNT] = {")
    lines += [f"    [TT_{command.name}] = (PFN_vkVoidFunction)entry_{command.name}," for command in commands]
    return "\n".join(lines + ["};"])


def plain_header(registry: Registry) -> str:
    """For a driver that takes every call in one function."""
    commands = [command for command in registry.commands if not command.own]
    lines = ["#pragma once", "#include <string.h>", '#include "format/codec/schema.h"',
             "void tt_on_plain_entry(tt_command_id command, void *arguments);"]
    lines += [line for command in commands for line in entry(command, False, "tt_on_plain_entry")]
    lines.append("static const PFN_vkVoidFunction tt_plain_entries[TT_COMMAND_COUNT] = {")
    lines += [f"    [TT_{command.name}] = (PFN_vkVoidFunction)entry_{command.name}," for command in commands]
    return "\n".join(lines + ["};"])
