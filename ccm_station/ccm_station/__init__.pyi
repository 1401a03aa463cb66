from ._record import Track as Track
from ._recording.run import Run as Run
