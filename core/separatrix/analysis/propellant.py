"""The propellant that a row of burns takes, by the rocket equation."""

import numpy as np
from numpy.typing import ArrayLike

from separatrix.arrays import Array
from separatrix.errors import InputError
from separatrix.trajectories.spacecraft import Spacecraft


def propellant_kg(burns_mps: ArrayLike, mass_kg: float, isp_s: float) -> Array:
    """The propellant of each burn in turn.

    Parameters
    ----------
    burns_mps : array_like, shape (N,)
    mass_kg : float
        Before the first.
    isp_s : float

    Returns
    -------
    ndarray, shape (N,)
    """
    if not (np.asarray(burns_mps, float) >= 0).all():
        raise InputError("burns_mps are the sizes of the burns, so each must be a number of 0 or more")
    return -np.diff(Spacecraft(mass_kg, isp_s).masses_kg(np.cumsum(np.r_[0.0, burns_mps])))
