"""What a release offers, and what it saved. Each folder in test/releases/ records one."""

import json
import re
from pathlib import Path

ROOT = Path(__file__).parents[3]
RELEASES = sorted(path.parent for path in ROOT.glob("test/releases/*/interface.json"))
# `auto` may stand for this default: it is rho for every model that a release proves with no flag.
# test_choice.py holds it to that.
_AUTOMATIC = re.compile(r"(gain\b.*= '?)rho")


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def breaks(released, present):
    """The ways in which a program written against `released` could fail on `present`.

    Both map a name to what it `offers`, what it `needs` of a caller, and the `ranges` that it
    accepts. More may be offered, less needed, and a range widened.
    """
    found = []
    for name, old in released.items():
        if (new := present.get(name)) is None:
            found.append(f"{name} is gone")
            continue
        found += [
            f"{name} lost: {fact}"
            for fact in old["offers"]
            if fact not in new["offers"] and _AUTOMATIC.sub(r"\1auto", fact) not in new["offers"]
        ]
        found += [
            f"{name} now needs {need}"
            for need in new.get("needs", ())
            if need not in old.get("needs", ())
        ]
        for key, (low, high) in new.get("ranges", {}).items():
            if (before := old.get("ranges", {}).get(key)) and (low > before[0] or high < before[1]):
                found.append(f"{name} narrowed {key}")
    return found
