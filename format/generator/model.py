"""The parts of the registry that Turntable needs, as plain data."""
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Origin:
    """What provides a name: a core version (its minor number), any of some extensions, or both."""
    core: int | None = None
    extensions: tuple[str, ...] = ()

    def merged(self, other: "Origin") -> "Origin":
        cores = [core for core in (self.core, other.core) if core is not None]
        return Origin(min(cores, default=None), tuple(dict.fromkeys(self.extensions + other.extensions)))


@dataclass
class Member:
    """A member of a struct, or a parameter of a command."""
    name: str
    type: str
    declaration: str
    kind: str = "LOCAL"  # a tt_kind without its prefix
    pointer: bool = False
    const: bool = False
    optional: bool = False
    required: bool = False  # a handle that may not be null
    fixed_count: str | None = None
    length: str | None = None  # a C expression over `owner->`
    stride: str | None = None
    rule: str | None = None
    limit: str | None = None  # a tt_limit without its prefix
    storable: bool = True


@dataclass
class Struct:
    name: str
    members: list[Member]
    stype: str | None = None
    extends: list[str] = field(default_factory=list)
    origin: Origin = Origin()


@dataclass
class Meaning:
    """An entry of format/model/commands.txt."""
    command_class: str  # a tt_command_class without its prefix
    accesses: list[str] = field(default_factory=list)


@dataclass
class Command:
    name: str
    returns: str
    parameters: list[Member]
    aliases: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    origin: Origin = Origin()
    number: int = 0
    meaning: Meaning | None = None

    @property
    def own(self) -> bool:
        return self.name.startswith("tt")

    @property
    def stored(self) -> list[Member]:
        """The members of its record. A body names its command buffer once, not in each call."""
        result = [Member("result", self.returns, "", "ENUM" if self.returns == "VkResult" else "UINT")]
        return (result if self.returns != "void" else []) + self.parameters[1 if "IN_BODY" in self.flags else 0:]


@dataclass
class Enum:
    name: str
    values: dict[str, tuple[int, Origin]] = field(default_factory=dict)


@dataclass
class Handle:
    name: str
    object_type: str


@dataclass
class Extension:
    name: str
    for_instance: bool
    depends: str
    promoted_to: str
    hidden_because: str | None = None
    spec_version: int = 0


@dataclass
class TexelFormat:
    name: str
    block_size: int
    block_extent: list[int]
    packed: bool
    components: list[tuple[str, int, str]]  # name, bits, numeric format
    planes: list[tuple[int, int, str]]  # width divisor, height divisor, compatible format


@dataclass
class SpirvNeed:
    """One of the ways in which a device can allow a SPIR-V capability or extension."""
    name: str
    feature: str | None
    origin: Origin


@dataclass
class Registry:
    commands: list[Command] = field(default_factory=list)
    structs: dict[str, Struct] = field(default_factory=dict)
    enums: dict[str, Enum] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)
    handles: dict[str, Handle] = field(default_factory=dict)
    extensions: dict[str, Extension] = field(default_factory=dict)
    formats: list[TexelFormat] = field(default_factory=list)
    spirv_needs: list[SpirvNeed] = field(default_factory=list)
