"""The plotControl struct, the `plotSet` procedures that fill it, and what its settings mean."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.graphics.marks import symbol
from gausscompat.graphics.scene import Axis, Panel, plain
from gausscompat.runtime.registry import builtin, registry, struct
from gausscompat.runtime.structs import instantiate, pointer, with_member
from gausscompat.runtime.values import Struct, Value, as_float, as_real, as_strings, is_text, mismatch
from gausscompat.runtime.workspace import Workspace

# Each procedure with the members that its arguments go into; "-" is an argument, such as a font, that has no effect.
_SETTERS = {
    "Title": "title - - -",
    "Legend": "labels legendPlace -",
    "WhichYAxis": "sides",
    "LineColor": "colors",
    "LinePen": "thickness colors dashes",
    "LineStyle": "dashes",
    "LineThickness": "thickness",
    "LineSymbol": "symbols symbolSize",
    "Fill": "- opacity colors",
    "Bar": "- stacked",
    **dict.fromkeys(["Grid", "XGrid", "YGrid", "GridPen", "XGridPen", "YGridPen"], "grid - -"),
    **{f"{axis}Label": f"{axis}Label - - -" for axis in "XYZ"},
    **{f"{axis}Range": f"{axis}Least {axis}Greatest {axis}Step {axis}First -" for axis in "XY"},
    **{f"{axis}TicInterval": f"{axis}Step {axis}First -" for axis in "XY"},
    **{f"{axis}AxisShow": f"{axis}Shown" for axis in "XY"},
    "ZLevels": "levels",
    "ContourLevels": "levels",
}
_COSMETIC = (
    "AxesPen BkdColor ColorMap Fonts LegendBkd LegendBorder LegendFont LegendTitle OutlineEnabled TextInterpreter "
    "TicLabelFont TicPosition XPen XTicCount XTicLabel XTicLabelFont XTicPosition YPen YTicCount YTicLabel "
    "YTicLabelFont YTicPosition"
)
_MEMBERS = {member.lower(): "matrix" for members in _SETTERS.values() for member in members.split() if member != "-"}
_DASHES = ["-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1))]
_SYMBOLS = [8, 9, 12, 10, 13, 10, 10, 10, 4, 7]  # circle, square, diamond, triangles, plus, cross: pgraph's numbers
_PLACES = {"top": "upper", "bottom": "lower", "vcenter": "center"}
_TAG = re.compile(r"</?(?:b|i|u|sub|sup|em|strong|span|font|p|html)\b[^<>]*>", re.I)

struct("plotLegend", {"font": "string", "fontSize": "scalar", "fontColor": "string"})
struct("plotControl", _MEMBERS | {"legend": "struct plotLegend"})


@builtin("plotGetDefaults")
def plot_get_defaults(kind: str = "") -> Struct:
    """A plotControl struct with nothing set."""
    return instantiate("plotcontrol", registry().structs)


def _register(name: str, members: list[str]) -> None:
    def setter(control: Value, *settings: Value) -> None:
        home = pointer(control)
        if not 0 < len(settings) <= len(members):
            raise GaussError(Fault.PARAMETERS, f"plotSet{name} takes a pointer and 1 to {len(members)} settings")
        for member, value in zip(members, settings, strict=False):
            if member != "-":
                home.value = with_member(home.value, member, value)

    setter.__doc__ = f"Set a plotControl's {', '.join(member for member in members if member != '-')}."
    builtin(f"plotSet{name}")(setter)


for _name, _members in _SETTERS.items():
    _register(_name, _members.lower().split())


@builtin(*(f"plotSet{name}" for name in _COSMETIC.split()))
def cosmetic(ws: Workspace, control: Value, *settings: Value) -> None:
    """Accepted: figures have their own fonts, pens and backgrounds."""
    ws.note("settings for a plot's fonts, pens, backgrounds and tick formats have no effect")


class Look:
    """Reads a plotControl."""

    def __init__(self, control: Value) -> None:
        if type(control) is not Struct or control.type != "plotcontrol":
            raise mismatch("a plotControl struct", control)
        self._set = {name: value for name, value in control.members.items() if np.size(value)}

    def texts(self, member: str) -> list[str]:
        found = as_strings(self._set[member]).ravel().tolist() if member in self._set else []
        return [plain(_TAG.sub("", re.sub(r"<br ?/?>", "\n", text))) for text in found]

    def number(self, member: str, n: int = 0) -> float | None:
        """A number for the nth series; too few are recycled."""
        if member not in self._set or is_text(self._set[member]):
            return None
        values = as_real(self._set[member])
        return as_float(values.item(n % values.size))

    def on_right(self, n: int) -> bool:
        """Whether the nth series is measured on the right-hand axis."""
        sides = self.texts("sides")
        return bool(sides) and sides[n % len(sides)].lower() == "right"

    def levels(self) -> Any:
        return as_real(self._set["levels"]) if np.size(self._set.get("levels", 0)) > 1 else None

    def panel(self) -> Panel:
        words = " ".join(self.texts("legendplace") if is_text(self._set.get("legendplace")) else []).lower().split()
        upright = next((_PLACES[word] for word in words if word in _PLACES), "center")
        across = next((word for word in words if word in ("left", "right")), "center")
        legend = "best" if not words else "center" if upright == across else f"{upright} {across}"
        return Panel(
            "".join(self.texts("title")[:1]),
            self._axis("x"),
            self._axis("y"),
            self._axis("z"),
            grid="grid" in self._set and self.texts("grid") != ["off"] and self.number("grid") != 0,
            legend=legend if self.texts("labels") not in ([], ["off"]) else "",
        )

    def _axis(self, which: str) -> Axis:
        least = self.number(f"{which}least")
        greatest = self.number(f"{which}greatest")
        return Axis(
            "".join(self.texts(f"{which}label")[:1]),
            None if least is None or greatest is None else (least, greatest),
            self.number(f"{which}step") or 0.0,
            self.number(f"{which}first"),
            visible=self.number(f"{which}shown") != 0,
        )

    def fill(self, n: int) -> dict[str, Any]:
        colours = self.texts("colors")
        labels = self.texts("labels")
        style: dict[str, Any] = {"label": labels[n]} if n < len(labels) else {}
        if colours and (colour := colours[n % len(colours)]):
            style["color"] = _colour(colour)
        if (opacity := self.number("opacity", n)) is not None:
            style["alpha"] = min(max(opacity, 0.0), 1.0)
        return style

    def line(self, n: int) -> dict[str, Any]:
        dashes = int(self.number("dashes", n) or 1)
        style = {
            "linestyle": _DASHES[(dashes - 1) % len(_DASHES)],
            "linewidth": 0.75 * (self.number("thickness", n) or 2),
        }
        return self.fill(n) | style | self._symbol(n, -1)

    def points(self, n: int) -> dict[str, Any]:
        return self.fill(n) | {"linestyle": "none"} | self._symbol(n, 0)

    def _symbol(self, n: int, default: int) -> dict[str, Any]:
        number = self.number("symbols", n)
        kind = default if number is None else int(number)
        size = 0.6 * (self.number("symbolsize", n) or 7)
        return {**symbol(_SYMBOLS[kind % len(_SYMBOLS)]), "markersize": size} if kind >= 0 else {}


def _colour(name: str) -> str:
    from matplotlib.colors import is_color_like

    spelled = name.lower().replace(" ", "")
    if not is_color_like(spelled):
        raise GaussError(Fault.ARGUMENT, "a colour is an HTML name, or #RRGGBB", subject=name)
    return spelled


@builtin("getColorPalette")
def get_color_palette(name: str, count: int = 0) -> list[str]:
    """The colours of a ColorBrewer or matplotlib palette, as #RRGGBB."""
    from matplotlib import colormaps, colors

    found = next((colormaps[key] for key in colormaps if key.lower() == name.lower()), None)
    if found is None:
        raise GaussError(Fault.ARGUMENT, "there is no palette of this name", subject=name)
    places = np.arange(count or found.N) % found.N if found.N <= 20 else np.linspace(0, 1, count or 9)
    return [colors.to_hex(colour) for colour in found(places)]
