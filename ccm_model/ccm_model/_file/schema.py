"""The JSON Schema of model files, which gives editors completion. The reader is the authority."""

from typing import Any

from ccm_core.internal import (
    BASE_KINDS,
    COMMAND_FIELDS,
    ODOMETRY_FIELDS,
    QUIRK_CHOICES,
    Quirks,
    size_limits,
)
from ccm_model._file.base import BASE_KEYS
from ccm_model._file.fleet import TOPOLOGIES
from ccm_model._file.quirks import QUIRK_KEYS
from ccm_model._file.reader import FORMAT

Schema = dict[str, Any]
_FORMULA = {"type": ["number", "string"]}
_NAME = {"type": ["string", "boolean"]}  # YAML 1.1 tools read `on` and `no` as booleans
_COLUMN = {"type": ["string", "boolean", "integer"]}


def _object(description: str, required: tuple[str, ...] = (), /, **properties: Schema) -> Schema:
    return {
        "type": "object",
        "description": description,
        "properties": properties,
        "required": list(required),
        "additionalProperties": False,
    }


def _map(description: str, values: Schema) -> Schema:
    return {"type": ["object", "null"], "description": description, "additionalProperties": values}


def _list(description: str, items: Schema) -> Schema:
    return {"type": ["array", "null"], "description": description, "items": items}


def _number(description: str) -> Schema:
    return {**_FORMULA, "description": description}


def _timing() -> dict[str, Schema]:
    return {
        "period": _number("The longest time between measurements, in s."),
        "delay": _number("From a measurement to its command taking effect, in s."),
    }


def _quirks() -> dict[str, Schema]:
    keys = {key: _number(text) for key, text in QUIRK_KEYS.items()}
    for key, (_, choices) in QUIRK_CHOICES.items():
        word = {"enum": list(choices)}
        lists = [{"type": "array", "items": word}] * isinstance(getattr(Quirks, key), tuple)
        keys[key] = {"anyOf": [word, *lists], "description": QUIRK_KEYS[key]}
    return keys


def _type() -> Schema:
    ends = {"type": "array", "items": _FORMULA, "minItems": 2, "maxItems": 2}
    data_sheet: Schema = {key: _number(text) for key, text in BASE_KEYS.items()} | {
        "kind": {"enum": list(BASE_KINDS)},
        "speed": {"anyOf": [_FORMULA, ends], "description": BASE_KEYS["speed"]},
        **_quirks(),
    }
    either = [{"required": ["base"]}, {"required": ["states", "dynamics"]}]
    return {"oneOf": either} | _object(
        "One kind of robot.",
        base=_object("A wheeled base, by its data sheet.", ("kind", "speed"), **data_sheet),
        radius=_number("Of a circle around the robot, in m."),
        **_timing(),
        states=_list("The names of its states.", _NAME),
        inputs=_list("The names of its inputs.", _NAME),
        parameters=_map("Named numbers, which an agent may override.", _FORMULA),
        dynamics=_map(
            "The rate of change of each state, or its row's right-hand side under `mass_matrix`. "
            "neighbour_sum(e) adds e over the neighbours, whose states are other.x.",
            _FORMULA,
        ),
        region=_map(
            "[low, high] for each state: where the proof holds. A state left out is unbounded.",
            ends,
        ),
        mass_matrix=_map(
            "M in M d[states]/dt = dynamics: a row for each of some states, "
            "with the columns in the order of those keys.",
            {"type": "array", "items": _FORMULA, "minItems": 1},
        ),
        relative_region=_map(
            "[low, high] for a state x: where other.x - x lies, for every neighbour.", ends
        ),
        input_limits=_map(
            "[low, high] for each input. One in which the dynamics are not affine needs them.", ends
        ),
        disturbances=_map(
            "The largest absolute value of each disturbance that the dynamics use.", _FORMULA
        ),
        errors=_map(
            "Quantities to keep near their reference values; with other.x, one for each neighbour.",
            _FORMULA,
        ),
        odometry=_object(
            "The state that each field of nav_msgs/Odometry gives.",
            **dict.fromkeys(ODOMETRY_FIELDS, _NAME),
        ),
        cmd_vel=_object(
            "For each field of the twist: an input, or a state whose rate is an input.",
            **dict.fromkeys(COMMAND_FIELDS, _NAME),
        ),
        speed_limits=_map("[low, high] for each field of cmd_vel.", ends),
        acceleration_limits=_map("How fast each field of cmd_vel may change.", _FORMULA),
        lag=_number("The time constant of the base's velocity loop, if the dynamics lack it."),
        wheelbase=_number("In m, for a robot that is steered by curvature."),
        rate_follows={**_NAME, "description": "The state that is the robot's forward speed."},
        **_quirks(),
    )


def _columns() -> Schema:
    entry = _object(
        "A column, and how to convert it.",
        column={**_COLUMN, "description": "Its heading, or its number from 1."},
        unit={"type": "string", "description": "Such as ms, cm or deg."},
        scale=_number("A factor, such as -1."),
    )
    by_name = _map(
        "The column of a state, an input, `t`, `speed` or `robot`; and a list to `ignore`.",
        {"anyOf": [_COLUMN, entry, _list("Columns to leave out.", _COLUMN)]},
    )
    return {"anyOf": [by_name, _list("What each column is, in order; `_` skips one.", _NAME)]}


def _agent_keys(values: Schema) -> dict[str, Schema]:
    reference = _object(
        "What to follow: `initial` with `inputs`, or `states`, or a `file`. By default the origin.",
        initial=_map("Where the reference starts; 0 where left out.", values),
        inputs=_map("Expressions in t; 0 where left out.", _FORMULA),
        states=_map("Expressions in t. The other states and the inputs are worked out.", _FORMULA),
        file={"type": "string", "description": "A table of states or waypoints, or a rosbag2."},
        columns=_columns(),
        topic={"type": "string", "description": "Whose poses to take, in a file with several."},
        robot={**_COLUMN, "description": "The robot's name in the file, if that is another."},
        tolerance=_number("How far the plan may stray from the file's path, in m."),
        laps=_number("How often to drive a closed path."),
        offset=_object(
            "A place in a formation. Under `consensus`, give a value for some states.",
            ahead=_number("Along the path, in m; negative behind."),
            left=_number("Across it, in m; negative to the right."),
        )
        | {"additionalProperties": _FORMULA},
        manual={"const": True, "description": "Someone else drives it; it reports its state."},
        follow={**_NAME, "description": "The neighbour to whose trail it keeps."},
        gap=_number("How far behind that neighbour it keeps, along the trail, in m."),
        consensus={"const": True, "description": "It agrees with its neighbours, with no plan."},
    )
    return {
        "type": {"type": "string", "description": "A name under `types`."},
        "parameters": _map("Values in place of the type's.", values),
        "initial": _map("The initial states; 0 where left out.", values),
        "reference": {"anyOf": [reference, {"type": "string"}]},
    }


def model_schema() -> Schema:
    link = _map("The link's own values for parameters inside neighbour_sum.", _FORMULA)
    heard = "The agents that this one hears."
    neighbours = {"anyOf": [_list(heard, _NAME), _map(heard, link)]}
    series = {
        "anyOf": [
            _FORMULA,
            _list("One value for each agent.", _FORMULA),
            _object(
                "Evenly spread over the fleet.",
                ("from", "to"),
                **{"from": _FORMULA, "to": _FORMULA},
            ),
        ]
    }
    model = _object(
        "A network of robots for ccm.",
        ("types",),
        format={"const": FORMAT},
        name={"type": "string"},
        rate=_number("The contraction rate to prove, in 1/s. A model of bases may leave it out."),
        **_timing(),
        types=_map("The kinds of robot, by name.", _type()),
        agents=_map(
            "The robots, by their ROS namespace.",
            _object(
                "One robot.",
                ("type",),
                neighbours=neighbours,
                neighbors=neighbours,
                **_agent_keys(_FORMULA),
            ),
        ),
        fleet=_object(
            "In place of `agents`: robot1, robot2 and so on. Formulas may use i, from 1 to n.",
            ("type", "count", "topology"),
            count={"type": "integer", "minimum": 1, "maximum": size_limits.AGENTS},
            topology={"enum": list(TOPOLOGIES)},
            **_agent_keys(series),
        ),
    )
    either = [{"required": ["agents"]}, {"required": ["fleet"]}]
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "ccm model",
        **model,
        "oneOf": either,
    }
