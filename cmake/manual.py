"""Writes the man page and the bash completion from the program's own --help, so that they cannot fall behind it."""
import json
import re
import subprocess
import sys
from pathlib import Path


def help_of(program: str, *command: str) -> str:
    return subprocess.run([program, *command, "--help"], check=True, capture_output=True, text=True).stdout


def escaped(text: str) -> str:
    return "\\&" + " ".join(text.split()).replace("\\", "\\e").replace("-", "\\-")


def options_in(text: str) -> list[tuple[str, str]]:
    return re.findall(r"^  ((?:-[\w-]+, )?--[\w-]+(?: \S+)?)  +(.+)$", text, re.MULTILINE)


def man_page(version: str, overview: str, commands: dict[str, str], settings: list[dict[str, str]]) -> str:
    lines = [f'.TH TURNTABLE 1 "" "{version}"', ".SH NAME",
             "turntable \\- record a Vulkan program, and replay it turned",
             ".SH SYNOPSIS", escaped("turntable COMMAND [OPTION...]"),
             ".SH DESCRIPTION", escaped(overview.split("\n\n")[1]), ".SH COMMANDS"]
    for name, text in commands.items():
        usage, description = text.split("\n\n")[:2]
        lines += [f".SS {name}", ".B " + escaped(usage.removeprefix("Usage: ")), ".PP", escaped(description)]
        for option, meaning in options_in(text):
            lines += [".TP", ".B " + escaped(option), escaped(meaning)]
    lines += [".SH EXIT STATUS", escaped(overview.split("Exit status: ")[1]), ".SH ENVIRONMENT",
              "These are the settings of the layer, for a game that is recorded from a launcher."]
    for setting in settings:
        lines += [".TP", ".B " + escaped(setting["env"]), escaped(setting["description"])]
    return "\n".join(lines + [".SH SEE ALSO", "The manual, in share/doc/turntable of the same installation."]) + "\n"


def completion(commands: dict[str, str]) -> str:
    cases = [f"    {name}) words='{' '.join(re.findall('--[a-z-]+', ' '.join(dict(options_in(text)))))}' ;;"
             for name, text in commands.items()]
    return "\n".join([
        "_turntable() {",
        "    local words word=${COMP_WORDS[COMP_CWORD]}",
        "    [[ ' '${COMP_WORDS[*]:0:COMP_CWORD}' ' != *' -- '* ]] || return 0",
        "    case ${COMP_WORDS[1]} in", *cases, "    esac",
        "    [[ $word == -* ]] || words=",
        "    case ${COMP_WORDS[COMP_CWORD - 1]} in",
        "    --transform | --transforms) words='0 90 180 270 mirror mirror-90 mirror-180 mirror-270' ;;",
        "    --strategy | --strategies) words='auto native shader compose' ;;",
        "    --metric) [[ ${COMP_WORDS[1]} == bisect ]] && words='time picture crash shaders' ||",
        "        words='frame gpu cpu shaders' ;;",
        "    --track) words='pagemap compare mprotect' ;;",
        "    esac",
        f"    ((COMP_CWORD > 1)) || words='{' '.join(commands)} --help --version'",
        '    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")',
        "}",
        "complete -o default -F _turntable turntable\n"])


def main() -> None:
    program, manifest, page, script = sys.argv[1:]
    version = subprocess.run([program, "--version"], check=True, capture_output=True, text=True).stdout
    settings = json.loads(Path(manifest).read_text())["layer"]["features"]["settings"]
    overview = help_of(program)
    commands = {name: help_of(program, name) for name in re.findall(r"^  ([a-z]+) ", overview, re.MULTILINE)}
    Path(page).write_text(man_page(version.splitlines()[0], overview, commands, settings))
    Path(script).write_text(completion(commands))


if __name__ == "__main__":
    main()
