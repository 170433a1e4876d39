"""Decides how each member and parameter is stored."""
import re
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

import exceptions
from model import Member

SCALARS = {
    **dict.fromkeys(["uint8_t", "uint16_t", "uint32_t", "uint64_t", "size_t", "VkDeviceSize", "VkDeviceAddress",
                     "VkSampleMask"], "UINT"),
    **dict.fromkeys(["int8_t", "int16_t", "int32_t", "int64_t", "int"], "SINT"),
    "float": "FLOAT", "double": "FLOAT", "VkBool32": "BOOL",
}
LIMITS = {"max": "UPPER", "bits": "UPPER", "min": "LOWER", "range": "RANGE", "bitmask": "MASK"}


def for_vulkan(element: Element) -> bool:
    return "vulkan" in element.get("api", "vulkan").split(",")


def declaration(element: Element) -> str:
    parts = [element.text or ""]
    for child in element:
        parts += [child.text or "" if child.tag != "comment" else "", child.tail or ""]
    return " ".join("".join(parts).split())


def may_be_null(element: Element, in_array: bool) -> bool:
    """`optional` has a word for each level of pointer, and then one for the handle."""
    words = element.get("optional", "").split(",")
    return element.get("noautovalidity") == "true" or "true" in words[1 if in_array else 0:]


def length_expression(element: Element, siblings: dict[str, Element]) -> str | None:
    text = (element.get("altlen") or element.get("len") or "").split(",")[0]
    if text in ("", "null-terminated", "1"):
        return None

    def qualified(match: re.Match[str]) -> str:
        name, inner = match[1], match[2]
        if name not in siblings:
            return match[0]
        if inner:
            return f"(owner->{name} ? owner->{name}{inner} : 0)"
        if "*" in declaration(siblings[name]):
            return f"(owner->{name} ? *owner->{name} : 0)"
        return f"owner->{name}"

    return re.sub(r"([A-Za-z_]\w*)(->\w+)?", qualified, text)


@dataclass
class Classifier:
    kinds: dict[str, str] = field(default_factory=lambda: dict(SCALARS))
    aliases: dict[str, str] = field(default_factory=dict)

    def canonical(self, name: str) -> str:
        while name in self.aliases:
            name = self.aliases[name]
        return name

    def members(self, owner: str, elements: list[Element]) -> list[Member]:
        siblings = {element.findtext("name", ""): element for element in elements if for_vulkan(element)}
        return [self.member(owner, name, siblings) for name in siblings]

    def member(self, owner: str, name: str, siblings: dict[str, Element]) -> Member:
        element = siblings[name]
        text = declaration(element)
        member = Member(name, self.canonical(element.findtext("type", "")), text, pointer="*" in text,
                        const=text.startswith("const"), stride=element.get("stride"),
                        rule=exceptions.IGNORED_POINTERS.get(f"{owner}.{name}"))
        member.optional = element.get("optional", "").startswith("true") or element.get("noautovalidity") == "true"
        member.optional &= f"{owner}.{name}" not in exceptions.REQUIRED_ARRAYS
        member.fixed_count = " * ".join(re.findall(r"\[(\w+)\]", text)) or None
        if name not in exceptions.NOT_LIMITS:
            member.limit = LIMITS.get(element.get("limittype", "").split(",")[0])
        if member.pointer:
            member.length = length_expression(element, siblings)
        if (member.type in exceptions.PROCESS_LOCAL_TYPES or member.type.startswith("PFN_")
                or name in exceptions.PROCESS_LOCAL_MEMBERS or f"{owner}.{name}" in exceptions.PROCESS_LOCAL):
            return member
        if element.get("objecttype") and not member.pointer:
            member.kind, member.length = "OBJECT", f"owner->{element.get('objecttype')}"
            return member
        member.kind = self.kind(member, element)
        member.storable = member.kind != "LOCAL"
        member.required = (member.kind == "HANDLE" and not may_be_null(element, member.pointer)
                           and (member.const or not member.pointer)
                           and f"{owner}.{name}" not in exceptions.NULLABLE_HANDLES)
        return member

    def kind(self, member: Member, element: Element) -> str:
        stars = member.declaration.count("*")
        if member.name == "pNext":
            member.pointer = False
            return "NEXT"
        if member.name == "sType" and element.get("values"):
            return "STYPE"
        if member.type == "char":
            member.pointer = stars == 2
            return "STRING" if stars else "TEXT"
        if stars > 1 or member.type.startswith("VkBase"):
            return "LOCAL"
        if member.length and (member.type in ("void", "uint8_t") or "Size / 4" in member.length):
            return "BYTES"
        return self.kinds.get(member.type, "LOCAL")
