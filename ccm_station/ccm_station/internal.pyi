from ._coordinator.coordinator import Coordinator as Coordinator
from ._coordinator.request_queue import Starter as Starter
from ._coordinator.served import trajectory_of as trajectory_of
from ._evaluation.allowances import ErrorSources as ErrorSources, with_allowances as with_allowances
from ._evaluation.energy_bound import exceeds_bound as exceeds_bound
from ._identification.base import identify_base as identify_base
from ._identification.data_sheet import data_sheets as data_sheets
from ._identification.fit_plot import save_fits as save_fits
from ._identification.gentle_drive import GentleDrive as GentleDrive
from ._identification.recordings import (
    BaseRecording as BaseRecording,
    read_recordings as read_recordings,
)
from ._record import tracks_of as tracks_of
from ._recording.bag import load_bag as load_bag
from ._recording.bag_folder import mend_bag as mend_bag
from ._recording.run import load_csv as load_csv
from ._settings import (
    DRIVE_NODE as DRIVE_NODE,
    RECORDER_NODE as RECORDER_NODE,
    REFERENCE_NODE as REFERENCE_NODE,
    DriveSettings as DriveSettings,
    RecorderSettings as RecorderSettings,
    ReferenceSettings as ReferenceSettings,
    SourceSettings as SourceSettings,
)
from ._visualisation.reports.page import save_report as save_report
from ._visualisation.reports.summary import summary as summary
from ._visualisation.scene.scene import BROKEN as BROKEN, HEALTHY as HEALTHY
from ._visualisation.scene.shapes import colour_of as colour_of
from ._visualisation.scene.view import View as View, view_of as view_of
