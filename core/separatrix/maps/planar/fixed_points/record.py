"""How far the search of a map has got."""

from dataclasses import dataclass

from separatrix.wording import counted

WEAKLY_UNSTABLE = 2500.0  # the largest planar index of an orbit whose manifolds are of use to a designer


@dataclass(frozen=True)
class SearchRecord:
    """What the searches of a map have spent, and how much they are likely to have missed.

    Attributes
    ----------
    steps : int
        The work done, in steps of the integrator. A further search goes on from here, and repeats none of it.
    unconverged : int
        Candidates that closed to the accuracy of the search, but not to that of a listed orbit.
    completeness : float or None
        An estimate of the fraction found, from how fast the rounds of the search run out of new orbits. It cannot
        count a kind of orbit that no guess has reached, and so tends to be high. None while it is too soon to say.
    weak_completeness : float or None
        The same for the orbits with a planar index of at most 2,500.
    """

    steps: int = 0
    unconverged: int = 0
    completeness: float | None = None
    weak_completeness: float | None = None

    @property
    def summary(self) -> str:
        """A sentence or two for the user; empty if there is nothing to say."""
        estimates = []
        if self.weak_completeness is not None:
            estimates.append(f"{_percent(self.weak_completeness)} of the orbits with an index up to 2,500")
        if self.completeness is not None:
            estimates.append(f"{_percent(self.completeness)} of all orbits, or fewer")
        sentences = [f"The search has found an estimated {' and '.join(estimates)}."] if estimates else []
        if self.steps and self.completeness is None:
            sentences.append("A longer search is likely to find more orbits.")
        if self.unconverged:
            sentences.append(f"{counted(self.unconverged, 'candidate')} did not converge.")
        return " ".join(sentences)


def _percent(fraction: float) -> str:
    """No estimate can promise that nothing is missing."""
    return "99% or more" if fraction >= 0.99 else f"{fraction:.0%}"
