"""Writes Turntable's generated sources from the Vulkan registry."""
import argparse
import re
import textwrap
from pathlib import Path

import entries
import hot
import meanings
import quick
import tables
from model import Registry
from registry import Reader


def spirv_capabilities(header: Path) -> dict[str, int]:
    return {name: int(value) for name, value in re.findall(r"SpvCapability(\w+) = (\d+),", header.read_text("utf-8"))}


def extensions_page(registry: Registry, version: str) -> str:
    extensions = sorted(registry.extensions.values(), key=lambda extension: extension.name)
    recorded = ", ".join(f"`{extension.name}`" for extension in extensions if not extension.hidden_because)
    return "\n".join([
        "# Extensions", "",
        f"This page is generated from the Vulkan registry, header version {version}. Every build writes its own to",
        "`build/generated/extensions.md`. The layer also hides any extension that is newer than its headers.", "",
        "## Hidden from the program", "", "| Extension | Hidden because |", "|---|---|",
        *(f"| `{extension.name}` | {extension.hidden_because} |" for extension in extensions
          if extension.hidden_because),
        "", "## Recorded", "", textwrap.fill(recorded, 120)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vk_xml", type=Path)
    parser.add_argument("spirv_h", type=Path)
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    reader = Reader(options.vk_xml, Path(__file__).with_name("own_commands.xml"),
                    meanings.read(Path(__file__).parents[1] / "model" / "commands.txt"))
    registry = reader.read()
    version = "".join(reader.types["VK_HEADER_VERSION"].itertext()).split()[-1]
    outputs = {
        "calls.h": tables.calls_header(registry),
        "tables.c": tables.Tables(registry).source(spirv_capabilities(options.spirv_h)),
        "invoke.c": tables.invoke_source(registry),
        "hot.h": hot.header(registry),
        "meanings.h": meanings.header(registry),
        "quick.h": quick.header(registry),
        "entries.c": entries.source(registry),
        "plain_entries.h": entries.plain_header(registry),
        "extensions.md": extensions_page(registry, version),
    }
    options.folder.mkdir(parents=True, exist_ok=True)
    for name, text in outputs.items():
        (options.folder / name).write_text(text + "\n", "utf-8")


if __name__ == "__main__":
    main()
