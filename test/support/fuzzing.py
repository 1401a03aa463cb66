"""Damaging JSON documents."""

import copy

from hypothesis import strategies as st

JUNK = st.sampled_from(
    [
        None,
        True,
        -1,
        0,
        1,
        2,
        7,
        10**40,
        1e308,
        1e-320,
        -0.5,
        float("nan"),
        "",
        "x",
        "1/0",
        "1/3",
        "\ud800",
        [],
        [[]],
        [0],
        {},
        {"a": 1},
    ]
)


@st.composite
def damaged(draw, document):
    """The document with one value, at any depth, replaced, removed or doubled."""
    result = copy.deepcopy(document)
    parent = result
    while True:
        key = draw(
            st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent)))
        )
        child = parent[key]
        if not (child and isinstance(child, dict | list)) or draw(st.integers(0, 7)) == 7:
            break
        parent = child
    action = draw(st.sampled_from(["replace", "replace", "remove", "double"]))
    if action == "remove":
        del parent[key]
    elif action == "double" and isinstance(parent, list):
        parent.append(child)
    else:
        parent[key] = draw(JUNK)
    return result
