from ._controller import controller_for as controller_for
from ._estimation.localisation.fixes import Fix as Fix
from ._first_start import announcing_compilation as announcing_compilation
from ._kernel.group import FeedbackGroup as FeedbackGroup, load_kernel as load_kernel
from ._kernel.layout import (
    ENERGY as ENERGY,
    FAILED as FAILED,
    FLAGS as FLAGS,
    STATUS as STATUS,
    UNSOLVED as UNSOLVED,
)
from ._kernel.quadrature import basis_at as basis_at
from ._robot_stops import RobotMemory as RobotMemory, RobotStops as RobotStops
from ._settings import CONTROLLER_NODE as CONTROLLER_NODE, ControllerSettings as ControllerSettings
from ._supervisor.causes import Cause as Cause
from ._supervisor.command import Decision as Decision
from ._supervisor.machine import (
    Release as Release,
    Resume as Resume,
    State as State,
    Step as Step,
    Stop as Stop,
    StopScope as StopScope,
    Trip as Trip,
    transition as transition,
)
from ._supervisor.robot_loop import WATCH_SECONDS as WATCH_SECONDS, RobotLoop as RobotLoop
from ._supervisor.supervisor import Supervisor as Supervisor
from ._tracking.neighbours import Announcement as Announcement
