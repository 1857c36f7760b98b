from separatrix.dynamics.engine import Status
from separatrix.dynamics.flow import *
from separatrix.dynamics.poincare import PoincareMap
from separatrix.dynamics.sections import Plane
from separatrix.dynamics.system import System
from separatrix.runner import Runner
