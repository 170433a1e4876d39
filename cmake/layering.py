"""Checks that dependencies run one way: python3 layering.py SOURCE_FOLDER BUILD_FOLDER

A folder may include and call only what MAY_USE allows, and no object files may depend on one another in a circle.
"""

import json
import re
import shlex
import subprocess
import sys
from collections import deque
from collections.abc import Iterator
from pathlib import Path

# The table of docs/architecture.md. An entry covers the folders below it, and may use itself.
UTIL, CODEC, CONTAINER, MODEL = "format/util/", "format/codec/", "format/container/", "format/model/"
MAY_USE: dict[str, list[str]] = {
    UTIL: [],
    CODEC: [UTIL],
    CONTAINER: [UTIL, CODEC],
    MODEL: [UTIL, CODEC],
    "format/stream/": [UTIL, CODEC, CONTAINER, MODEL],
    "format/device/": [UTIL, CODEC],
    "capture/": ["format/"],
    "rotate/": ["format/"],
    "replay/": ["format/"],
    "tools/": ["format/", "capture/", "rotate/", "replay/"],
}
PRODUCT = ("format/", "capture/", "rotate/", "replay/", "tools/")

# For each source file, the files that it uses, each with one of the symbols that it takes from there.
Uses = dict[str, dict[str, str]]


def place_of(path: str) -> str:
    """Generated files count as part of the codec, except the layer's entry points."""
    if not path.startswith("generated/"):
        return path
    return ("capture/" if "entries" in path else CODEC) + path


def check_use(user: str, used: str, how: str) -> Iterator[str]:
    folder = next((each for each in MAY_USE if user.startswith(each)), None)
    if folder is None:
        yield f"{user} is in no folder of the table"
    elif not used.startswith((folder, *MAY_USE[folder])) or ".." in used:
        yield f"{user} {how} {used}, but {folder} may use only {', '.join(MAY_USE[folder]) or 'itself'}"


def check_includes(source: Path) -> Iterator[str]:
    for path in sorted(path for folder in PRODUCT for path in (source / folder).rglob("*.[ch]")):
        for bracket, header in re.findall(r'^\s*#\s*include\s*(["<])([^">]+)', path.read_text(), re.MULTILINE):
            if bracket == '"' or header.startswith((*PRODUCT, "generated/", "tests/")):
                yield from check_use(str(path.relative_to(source)), place_of(header), "includes")


def object_files(source: Path, build: Path) -> Iterator[tuple[str, Path]]:
    for entry in json.loads((build / "compile_commands.json").read_text()):
        path, words = Path(entry["file"]).resolve(), shlex.split(entry["command"])
        name = place_of(str(path.relative_to(build if path.is_relative_to(build) else source)))
        if name.startswith(PRODUCT):
            yield name, Path(entry["directory"], words[words.index("-o") + 1])


def read_uses(source: Path, build: Path) -> Uses:
    definers: dict[str, set[str]] = {}
    undefined: dict[str, set[str]] = {}
    for name, path in object_files(source, build):
        listing = subprocess.run(["nm", "--extern-only", "--portability", path], check=True, text=True,
                                 stdout=subprocess.PIPE).stdout
        undefined.setdefault(name, set())
        for symbol, kind, *_ in map(str.split, listing.splitlines()):
            if kind in "Uwv":
                undefined[name].add(symbol)
            elif not symbol.startswith("vk"):  # The layer and volk both define some of Vulkan's own names.
                definers.setdefault(symbol, set()).add(name)
    return {name: {definer: symbol for symbol in sorted(symbols) for definer in sorted(definers.get(symbol, ()))}
            for name, symbols in undefined.items()}


def shortest_circle(uses: Uses, start: str) -> list[str]:
    """The files from `start` back to it, or none."""
    paths, seen = deque([[start]]), set()
    while paths:
        path = paths.popleft()
        for used in uses[path[-1]]:
            if used == start:
                return path + [start]
            if used not in seen:
                seen.add(used)
                paths.append(path + [used])
    return []


def check_symbols(uses: Uses) -> Iterator[str]:
    told: set[str] = set()
    for user in sorted(uses):
        for used, symbol in uses[user].items():
            yield from check_use(user, used, f"takes {symbol} from")
        circle = [] if user in told else shortest_circle(uses, user)
        told.update(circle)
        if circle:
            steps = (f"\n  {a} takes {uses[a][b]} from {b}" for a, b in zip(circle, circle[1:]))
            yield "These files depend on one another in a circle:" + "".join(steps)


def main() -> int:
    source, build = (Path(argument).resolve() for argument in sys.argv[1:])
    faults = [*check_includes(source), *check_symbols(read_uses(source, build))]
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
