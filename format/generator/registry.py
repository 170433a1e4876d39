"""Reads vk.xml into the model."""
import re
from pathlib import Path
from xml.etree.ElementTree import Element, parse

import exceptions
from members import Classifier, declaration, for_vulkan
from model import Command, Enum, Extension, Handle, Meaning, Origin, Registry, SpirvNeed, Struct, TexelFormat

FIRST_COMMAND_NUMBER = 3  # record.h reserves the numbers below


def name_of(element: Element) -> str:
    return element.get("name") or element.findtext("name") or element.findtext("proto/name") or ""


def origin_of(provider: str) -> Origin:
    core = re.fullmatch(r"VK_\w*VERSION_1_(\d+)", provider)
    return Origin(core=int(core[1])) if core else Origin(extensions=(provider,))


def age(name: str) -> tuple[int, str]:
    """Sorts the names of one command oldest first: a vendor's, then EXT, KHR and core."""
    suffix = re.search(r"[A-Z]{2,}$", name)
    return (3 if not suffix else {"EXT": 1, "KHR": 2}.get(suffix[0], 0)), name


def enum_value(element: Element, extension_number: str) -> int:
    if "bitpos" in element.attrib:
        return 1 << int(element.attrib["bitpos"])
    if "value" in element.attrib:
        return int(element.attrib["value"], 0)
    value = 1_000_000_000 + (int(element.get("extnumber", extension_number)) - 1) * 1000 + int(element.attrib["offset"])
    return -value if element.get("dir") == "-" else value


def satisfiable(depends: str, hidden: set[str]) -> bool:
    """Evaluates a `depends` expression, where + is "and" and a comma is "or", from left to right."""
    def terms(tokens: list[str]) -> bool:
        result, operator = True, "+"
        while tokens and (token := tokens.pop(0)) != ")":
            if token in "+,":
                operator = token
            else:
                value = terms(tokens) if token == "(" else token not in hidden
                result = (result and value) if operator == "+" else (result or value)
        return result

    return terms(re.findall(r"[\w:]+|[(),+]", depends))


class Reader:
    def __init__(self, vk_xml: Path, own_xml: Path, meanings: dict[str, Meaning]) -> None:
        self.meanings = meanings
        self.root = parse(vk_xml).getroot()
        self.own = parse(own_xml).getroot()
        self.registry = Registry()
        self.classifier = Classifier()
        self.origins: dict[str, Origin] = {}
        self.surface_makers: set[str] = set()
        self.types = {name_of(element): element for element in self.both("types/type") if for_vulkan(element)}
        self.providers = [feature for feature in self.root.findall("feature") if for_vulkan(feature)]

    def both(self, path: str) -> list[Element]:
        return self.root.findall(path) + self.own.findall(path)

    def read(self) -> Registry:
        for element in self.both("types/type") + self.both("commands/command") + self.root.findall(".//enum"):
            if "alias" in element.attrib and for_vulkan(element):
                self.classifier.aliases[name_of(element)] = element.attrib["alias"]
        self.read_extensions()
        self.read_origins()
        self.read_types()
        self.read_aliases()
        self.read_enum_values()
        self.read_commands()
        self.read_formats()
        self.read_spirv_needs()
        self.hide_extensions()
        return self.registry

    def read_extensions(self) -> None:
        for element in self.root.findall("extensions/extension"):
            if "vulkan" not in element.get("supported", "").split(","):
                continue
            name = name_of(element)
            extension = Extension(name, element.get("type") == "instance",
                                  element.get("depends") or element.get("requires", "").replace(",", "+"),
                                  element.get("promotedto", ""))
            self.registry.extensions[name] = extension
            extension.spec_version = max(int(enum.get("value", "0")) for enum in element.iterfind("require/enum")
                                         if enum.attrib["name"].endswith("_SPEC_VERSION"))
            extension.hidden_because = next((why for part, why in exceptions.HIDDEN_EXTENSIONS.items()
                                             if part in name), None)
            platform = "provisional" if element.get("provisional") == "true" else element.get("platform")
            if not platform:
                self.providers.append(element)
            elif extension.for_instance:
                self.surface_makers.update(map(name_of, element.findall("require/command")))
            elif name in exceptions.PASSED_THROUGH_EXTENSIONS:
                continue
            elif platform != "provisional" or element.find("require/command") is not None:
                extension.hidden_because = extension.hidden_because or "it belongs to one platform, or is provisional"

    def required(self, tag: str) -> list[tuple[Element, Element]]:
        return [(provider, element) for provider in self.providers for block in provider.findall("require")
                for element in block.findall(tag) if for_vulkan(block) and for_vulkan(element)]

    def read_origins(self) -> None:
        for provider, element in self.required("type") + self.required("command") + self.required("enum"):
            for name in (name_of(element), self.classifier.canonical(name_of(element))):
                self.origins[name] = self.origins.get(name, Origin()).merged(origin_of(name_of(provider)))
        # Old registries leave some types to be required by the structs and commands that use them.
        users = [element for element in self.both("commands/command") + list(self.types.values())
                 if name_of(element) in self.origins or name_of(element).startswith(("tt", "Tt"))]
        while users:
            user = users.pop()
            for used in user.findall("*/type"):
                if (name := self.classifier.canonical(used.text or "")) not in self.origins:
                    self.origins[name] = self.origins.get(name_of(user), Origin(core=0))
                    users.append(self.types[name])

    def read_types(self) -> None:
        wanted = {name: element for name, element in self.types.items()
                  if name in self.origins and "alias" not in element.attrib}
        for name, element in wanted.items():
            category = element.get("category")
            if category == "handle":
                self.classifier.kinds[name] = "HANDLE"
                self.registry.handles[name] = Handle(name, element.attrib["objtypeenum"])
            elif category in ("enum", "bitmask"):
                self.classifier.kinds[name] = "FLAGS" if "Flag" in name else "ENUM"
                self.registry.enums.setdefault(name.replace("FlagBits", "Flags"), Enum(name))
            elif category == "struct" and not any(":" in declaration(member) for member in element):
                self.classifier.kinds[name] = "STRUCT"
            elif category in ("struct", "union") and self.is_plain_data(name):
                self.classifier.kinds[name] = "RAW"
        for name, element in wanted.items():
            if self.classifier.kinds.get(name) == "STRUCT":
                members = element.findall("member")
                self.registry.structs[name] = Struct(name, self.classifier.members(name, members),
                                                     members[0].get("values"),
                                                     element.get("structextends", "").split(","), self.origins[name])

    def read_aliases(self) -> None:
        """Lets C code name a type that later headers have promoted."""
        self.registry.aliases = {alias: self.classifier.canonical(alias) for alias in self.classifier.aliases}

    def is_plain_data(self, name: str) -> bool:
        element = self.types[self.classifier.canonical(name)]
        return element.get("category") != "handle" and all(
            "*" not in declaration(member) and self.is_plain_data(member.findtext("type", ""))
            for member in element.findall("member"))

    def read_enum_values(self) -> None:
        values = [(name_of(group), element, "0") for group in self.root.findall("enums")
                  for element in group.findall("enum") if for_vulkan(element)]
        values += [(element.get("extends", ""), element, provider.get("number", "0"))
                   for provider, element in self.required("enum")]
        for group, element, number in values:
            enum = self.registry.enums.get(self.classifier.canonical(group).replace("FlagBits", "Flags"))
            if enum and "alias" not in element.attrib:
                name = name_of(element)
                origin = self.origins.get(name, Origin(core=0))
                # A value that is part of its type from the start may be named by an extension only for its alias.
                if "extends" not in element.attrib:
                    origin = origin.merged(self.origins.get(self.classifier.canonical(group), Origin()))
                enum.values[name] = enum_value(element, number), origin

    def read_commands(self) -> None:
        for element in self.both("commands/command"):
            name = name_of(element)
            if "alias" in element.attrib or not for_vulkan(element):
                continue
            command = Command(name, element.findtext("proto/type", ""),
                              self.classifier.members(name, element.findall("param")),
                              origin=self.origins.get(name, Origin(core=0)))
            if name in self.surface_makers and command.parameters[-1].type == "VkSurfaceKHR":
                # A window system's types need its headers, and mean nothing at replay.
                command.parameters[1].declaration = "const void* pCreateInfo"
            elif not (name in self.origins or command.own) or command.returns.startswith("PFN_"):
                continue
            command.aliases = sorted([name] + [alias for alias in self.classifier.aliases if alias in self.origins
                                               and self.classifier.canonical(alias) == name], key=age)
            command.flags = command_flags(command, element)
            command.meaning = next((self.meanings[alias] for alias in command.aliases if alias in self.meanings),
                                   Meaning("HOST") if needs_no_entry(command) else None)
            command.number = next((FIRST_COMMAND_NUMBER + index for index, known
                                   in enumerate(exceptions.NUMBERED_COMMANDS) if known in command.aliases), 0)
            self.registry.commands.append(command)

    def read_formats(self) -> None:
        for element in self.root.findall("formats/format"):
            if name_of(element) in self.registry.enums["VkFormat"].values:
                self.registry.formats.append(TexelFormat(
                    name_of(element), int(element.attrib["blockSize"]),
                    [int(size) for size in element.get("blockExtent", "1,1,1").split(",")], "packed" in element.attrib,
                    [(name_of(part), int(re.sub(r"\D", "", part.attrib["bits"]) or 0), part.attrib["numericFormat"])
                     for part in element.findall("component")],
                    [(int(plane.attrib["widthDivisor"]), int(plane.attrib["heightDivisor"]), plane.attrib["compatible"])
                     for plane in element.findall("plane")]))

    def read_spirv_needs(self) -> None:
        for element in self.root.findall("spirvcapabilities/*") + self.root.findall("spirvextensions/*"):
            for enable in element:
                origin = Origin()
                text = enable.get("version") or enable.get("extension") or enable.get("requires", "")
                for provider in re.findall(r"\w+", text.replace("VK_API_", "VK_")):
                    if provider in self.registry.extensions or "VERSION" in provider:
                        origin = origin.merged(origin_of(provider))
                self.registry.spirv_needs.append(SpirvNeed(name_of(element), enable.get("feature"), origin))

    def hide_extensions(self) -> None:
        extensions = self.registry.extensions
        owners = [(struct.name, struct.members, struct.origin) for struct in self.registry.structs.values()]
        owners += [(command.name, command.parameters, command.origin) for command in self.registry.commands]
        for owner, members, origin in owners:
            for member in (member for member in members if not member.storable and origin.core is None):
                for name in origin.extensions:
                    extensions[name].hidden_because = (extensions[name].hidden_because
                                                       or f"{owner}.{member.name} cannot be stored")
        self.hide_dependent_extensions()
        for command in self.registry.commands:
            for name in command.origin.extensions if not command.meaning else ():
                extensions[name].hidden_because = extensions[name].hidden_because or f"{command.name} is not classified"
        self.hide_dependent_extensions()

    def hide_dependent_extensions(self) -> None:
        extensions = self.registry.extensions
        while True:
            hidden = {name for name, extension in extensions.items() if extension.hidden_because}
            orphans = [extension for extension in extensions.values()
                       if not extension.hidden_because and not satisfiable(extension.depends, hidden)]
            if not orphans:
                return
            for extension in orphans:
                needed = next(name for name in re.findall(r"\w+", extension.depends) if name in hidden)
                extension.hidden_because = f"it needs {needed}"


def needs_no_entry(command: Command) -> bool:
    """The signature of such a command says what it does."""
    return "IN_BODY" not in command.flags and bool({"OWN", "CREATES", "DESTROYS", "QUERIES"} & set(command.flags))


def command_flags(command: Command, element: Element) -> list[str]:
    flags = [flag for flag, names in exceptions.COMMAND_FLAGS.items() if command.name in names]
    first, last = command.parameters[0], command.parameters[-1]
    if command.own:
        return flags + ["OWN"]
    if first.type in ("VkDevice", "VkQueue", "VkCommandBuffer"):
        flags.append("ON_DEVICE")
    if "cmdbufferlevel" in element.attrib or command.name in ("vkBeginCommandBuffer", "vkEndCommandBuffer"):
        flags.append("IN_BODY")
    if last.kind == "HANDLE" and last.pointer and not last.const:
        flags.append("CREATES")
    elif any(member.pointer and not member.const for member in command.parameters):
        flags.append("QUERIES")
    # The specification's style guide reserves these two verbs for the end of an object's life.
    if command.name.startswith(("vkDestroy", "vkFree")):
        flags.append("DESTROYS")
    return flags
