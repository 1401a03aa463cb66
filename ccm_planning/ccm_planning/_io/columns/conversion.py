"""Converting a column's numbers to the model's units."""

from collections import defaultdict

from ccm_core.internal import Array, shorten
from ccm_model.internal import Unit, unit_of
from ccm_planning._io.columns.reading import Reading
from ccm_planning._io.columns.titles import Title
from ccm_planning._io.sources import listing

_IMAGE_UNITS = ("px", "pixel", "pixels", "cell", "cells")


def _unit(title: Title, base: str | None) -> Unit | None:
    if base == "m/s" and title.unit.lower() in ("ms", "cms", "mms"):
        return unit_of(f"{title.unit[:-1]}/s")
    return unit_of(title.unit)


def _conversion(reading: Reading, title: Title, base: str | None) -> tuple[float, str]:
    """The factor, and a remark for the user. `base` is the model's unit, if that is known."""
    unit, stated = _unit(title, base), shorten(title.unit)
    if base and (unit.base != base if unit else title.unit.lower() in _IMAGE_UNITS):
        reading.fail(
            title,
            f"it is in {stated}, where the model has {base}; "
            "give its `unit`, and any `scale`, under the reference's `columns`",
        )
    if title.has_models_unit:
        return unit.factor if unit else 1.0, ""
    if title.unit in ("", "-"):
        return 1.0, ""
    if not base and unit and unit.factor == 1:
        return 1.0, "took {} to be in the model's own units"
    if not base:
        return 1.0, (
            "did not convert {}, as the model's own units are not known; "
            "a `unit` under `columns` converts to m, rad and s"
        )
    if not unit:
        return 1.0, f"took {{}} to be in {base}, as the unit is none that ccm knows"
    return unit.factor, f"converted {{}} to {base}" * (unit.factor != 1)


class Converter:
    """Converts columns, and gathers its remarks so that columns with the same one share a note."""

    def __init__(self, reading: Reading) -> None:
        self._reading, self._remarks = reading, defaultdict[str, list[str]](list)

    def __call__(self, title: Title, base: str | None) -> Array:
        if base and base.startswith("m") and not self._reading.roles.is_metric:
            base = None
        factor, remark = _conversion(self._reading, title, base)
        if remark:
            self._remarks[remark].append(self._reading.name(title))
        return self._reading.numbers(title) * (factor * title.scale)

    def notes(self) -> list[str]:
        return [remark.format(listing(names)) for remark, names in self._remarks.items()]
