"""Constraints in words, and the form that makes one."""

from collections.abc import Callable

from PyQt6.QtWidgets import QLineEdit, QWidget

from separatrix.errors import InputError
from separatrix.formats.text import number_in
from separatrix.trajectories.designs.constraints import WHOLE_PATH, Constraint, Place
from separatrix.trajectories.designs.quantities import ABOUT_A_BODY, QUANTITIES
from separatrix_app.widgets.controls import choice
from separatrix_app.widgets.forms import FormDialog

_TITLES = {
    "altitude_km": "Altitude above {}, km",
    "inclination_deg": "Inclination about {}, degrees",
    "radial_speed_mps": "Radial speed from {}, m/s",
    "speed_over_circular": "Speed over circular speed about {}",
    "days": "Time since the start, days",
    "leg_days": "Time since its leg's start, days",
    "epoch": "Date",
    "jacobi": "Jacobi constant",
    **{f"{axis}_km": f"Position {axis}, km" for axis in "xyz"},
    **{f"v{axis}_mps": f"Velocity v{axis}, m/s" for axis in "xyz"},
}
_OFFERED = [*_TITLES, *(quantity for quantity in QUANTITIES if quantity not in _TITLES)]


def _title(quantity: str, body: str | None) -> str:
    return _TITLES.get(quantity, quantity.replace("_", " ").capitalize()).format(body)


def in_words(constraint: Constraint) -> str:
    about = f" about {constraint.body}" if constraint.body else ""
    demand = str(constraint).removeprefix(constraint.quantity + about)
    return _title(constraint.quantity, constraint.body) + demand


def place_in(word: str) -> Place:
    named = word.casefold() in ("start", "end", WHOLE_PATH) or "apsis" in word.casefold()
    return word.casefold() if named else number_in("a day", word)


class ConstraintDialog(FormDialog):
    """`day` is where the spacecraft is now."""

    def __init__(
        self, parent: QWidget, bodies: tuple[str, str], day: float, add: Callable[[Constraint], object]
    ) -> None:
        super().__init__("Add a constraint", lambda: add(self._constraint()), parent, "Add")
        self._day = day
        self._choices = [
            (quantity, body) for quantity in _OFFERED for body in (bodies[::-1] if quantity in ABOUT_A_BODY else [None])
        ]
        titles = [_title(quantity, body) for quantity, body in self._choices]
        self.quantity = choice(titles, "Positions and velocities are those of the rotating frame", width=28)
        self.low = QLineEdit()
        self.high = QLineEdit()
        self.at = QLineEdit()
        self.at.setPlaceholderText(f"day {day:.2f}, where the spacecraft is")
        self.at.setToolTip('A day, start, end, or an apsis such as "periapsis 2"')
        self.explain("For an exact value, give it as both bounds. Leave a bound empty for none.")
        self.add("Quantity", self.quantity)
        self.add("At least", self.low)
        self.add("At most", self.high)
        self.add("At a day, start or end", self.at)

    def _constraint(self) -> Constraint:
        quantity, body = self._choices[self.quantity.currentIndex()]

        def bound(field: QLineEdit) -> float | str | None:
            text = field.text().strip()
            if not text:
                return None
            return text if quantity == "epoch" else number_in(self.quantity.currentText(), text)

        bounds = bound(self.low), bound(self.high)
        if bounds == (None, None):
            raise InputError("give at least one bound")
        usual_place: Place = "end" if quantity == "days" else self._day
        word = self.at.text().strip()
        return Constraint(quantity, bounds, place_in(word) if word else usual_place, body)
