"""What a column's title says: a state or a common quantity, its unit, and its robot or topic."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ccm_model.internal import split_unit, unit_of

AXES = ("x", "y", "z")
ANGLES = ("roll", "pitch", "yaw")
QUATERNION = ("qw", "qx", "qy", "qz")
NOT_PATH = "aside"  # a quantity that is recognised, but is no part of a path

_BY_AXIS = {
    "{}": "{0} pos{0} position{0} p{0} t{0} translation{0} point{0} {0}pos {0}position {0}coord "
    "prsr{0}",
    "q{}": "q{0} quat{0} quaternion{0} orientation{0} rotation{0} rot{0} ori{0} qrs{0}",
    "v{}": "v{0} vel{0} velocity{0} {0}vel {0}velocity speed{0}",
    "world_v{}": "vrsr{0} {0}dot worldv{0} v{0}world",
    "linear_{}": "linear{0} lin{0} linvel{0} linearvel{0} linearvelocity{0} bodyv{0} v{0}body",
    "angular_{}": "angular{0} ang{0} angvel{0} angularvel{0} angularvelocity{0} w{0} omega{0}",
    NOT_PATH: "a{0} bwrss{0} barss{0}",
}
_SPELLINGS = [
    *((name.format(a), words.format(a)) for a in AXES for name, words in _BY_AXIS.items()),
    ("qw", _BY_AXIS["q{}"].format("w")),
    ("t", "t time timestamp stamp datetime date epoch elapsed ts utc timefromstart"),
    ("x", "east easting"),
    ("y", "north northing"),
    ("z", "height altitude alt"),
    ("yaw", "yaw heading psi theta th \u03b8 \u03c8 yawangle headingangle orientation"),
    ("roll", "roll"),
    ("pitch", "pitch"),
    ("speed", "speed v vel velocity linearvelocity linearvel linearspeed vref vmax"),
    ("angular_z", "omega \u03c9 yawrate turnrate angularvelocity angularvel thetadot psidot"),
    ("frame", "frame frameid"),
    ("child", "childframeid"),
    ("robot", "robot robotid robotname agent agentid agentname vehicle vehicleid drone droneid"),
    ("robot", "uav uavid cf cfid namespace"),
    ("label", "id name"),
    ("count", "seq index idx i n no nr row step sample waypoint waypointid wp order unnamed0"),
    ("arrival", "arrival rosbagtimestamp"),
    ("degrees", "lat lon lng long latitude longitude"),
    (NOT_PATH, "s kappa curvature wtrright wtrleft"),
]
_QUANTITY = {word: name for name, words in _SPELLINGS for word in words.split()}
_WHOLE_ONLY = ("robot", "label", "count", NOT_PATH)  # quantities that take no prefix
# Words before a quantity that do not name a robot or topic.
_STRUCTURE = {"field", "msg", "header", "pose", "twist", "transform", "position", "orientation"}
_STRUCTURE |= {"translation", "rotation"}
_BEFORE = {
    "t": {"ros", "sim", "elapsed", "unix", "epoch", "log", "relative", "rel", "utc", "system"},
    "speed": {"target", "desired", "ref", "reference", "max"},
}
_NO_POSES = {
    *("acc", "accel", "acceleration", "gyro", "imu", "mag", "force", "torque", "cmd", "command"),
    *("bias", "cov", "covariance", "var", "std", "sigma", "err", "error", "delta", "jerk"),
}
_WORD = re.compile(r"[A-Z]+(?![a-z])[0-9]*|[A-Z]?[^\W_A-Z]+")
_PAIRED = re.compile(r"(?i)(x|y|z|yaw|theta|psi|heading|v|speed)(?:_?([0-9]+)|[_ ](\w+))")
_MAX_SPELLING_WORDS = 5  # in the name of a quantity
_MAX_TITLE_LENGTH = 400  # characters; a longer title is not interpreted


@dataclass(frozen=True)
class Title:
    """One column's title, interpreted."""

    column: int
    text: str
    source: str = ""  # the robot, topic or label that tells columns of one quantity apart
    state: str | None = None  # the state or input that it names
    quantity: str | None = None
    unit: str = ""
    scale: float = 1.0
    is_mapped: bool = False  # whether the model's `columns` says what it is
    has_models_unit: bool = False  # whether `columns` gives its unit or scale


def _words(text: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(text)]


def source_of(prefix: str, quantity: str = "") -> str:
    """The prefix without the fields of a message: /odom for /odom/pose/pose/."""
    marks = "/." if "/" in prefix or "." in prefix else "_ -"
    prefix, fillers = prefix.rstrip("/._ -:"), _STRUCTURE | _BEFORE.get(quantity, set())
    while prefix[(cut := max(map(prefix.rfind, marks))) + 1 :].lower() in fillers:
        prefix = prefix[: max(cut, 0)]
    return prefix.rstrip("/._ -:")


def _named(name: str, names: Sequence[str], agents: Collection[str]) -> tuple[str, str] | None:
    """The owner and the state of `x`, `robot1.x` or `robot1_x`."""
    for cut in (-1, *(found.start() for found in re.finditer("[./_ ]", name))):
        owner, variable = name[: max(cut, 0)].lstrip("/"), name[cut + 1 :]
        if cut > 0 and owner.lower() not in agents:
            words = _words(owner)
            is_field = "".join([*words, variable.lower()]) in _QUANTITY or _NO_POSES & {*words}
            if name[cut] != "." or not owner.isidentifier() or is_field or not source_of(owner):
                continue
        alike = [variable] if variable in names else []
        alike = alike or [own for own in names if own.lower() == variable.lower()]
        if len(alike) == 1:
            return owner, alike[0]
    return None


def _common_quantity(name: str) -> tuple[str, str] | None:
    """The source and the quantity, by the longest spelling that the name ends in."""
    words = list(_WORD.finditer(name))
    for start in range(max(len(words) - _MAX_SPELLING_WORDS, 0), len(words)):
        quantity = _QUANTITY.get("".join(word[0].lower() for word in words[start:]))
        source = source_of(name[: words[start].start()], quantity or "")
        is_across = "." in name or "/" in name
        if quantity and not (source and quantity in _WHOLE_ONLY and not is_across):
            is_unrelated = _NO_POSES & {*_words(source.rpartition("/")[2])} or (
                source and quantity in _WHOLE_ONLY
            )
            return source, NOT_PATH if is_unrelated else quantity
    if found := _PAIRED.fullmatch(name):
        source = found[2] or found[3]
        return source, NOT_PATH if _NO_POSES & {*_words(source)} else _QUANTITY[found[1].lower()]
    return None


def _without_ending(name: str) -> tuple[str, str] | None:
    """The name and the unit of `yaw_deg` or `v_m_s`."""
    for found in list(re.finditer(r"[_ ./]|(?<=[a-z])(?=[A-Z])", name))[-3:]:
        stem, ending = name[: found.start()], name[found.end() :]
        is_word = ending.lower() in ("in", "h", "o") or (
            ending == "min" and _common_quantity(stem) != ("", "t")
        )
        if stem and unit_of(ending) and not is_word:
            return stem, ending
    return None


def describe(column: int, text: str, names: Sequence[str], agents: Collection[str]) -> Title:
    """Interpret a title. `names` are the states and inputs, and `agents` are in lower case."""
    name, unit = split_unit(text.lstrip("#% "))
    if len(name) > _MAX_TITLE_LENGTH:
        return Title(column, text)
    readings = [(name, unit)]
    if not unit and (ending := _without_ending(name)):
        readings.append(ending)
    for stem, stated in readings:
        if found := _named(stem, names, agents):
            return Title(column, text, found[0], found[1], unit=stated)
    if "covariance" in name.lower():
        return Title(column, text, quantity=NOT_PATH)
    if name == "__time":
        return Title(column, text, quantity="arrival", unit="s")
    for stem, stated in reversed(readings):
        if found := _common_quantity(stem):
            return Title(column, text, found[0], None, found[1], stated)
    if (own := unit_of(name)) and own.base == "s" and len(name) > 1 and name.lower() != "min":
        return Title(column, text, quantity="t", unit=name)
    return Title(column, text, source_of(name[: max(name.rfind("."), name.rfind("/"), 0)]))
