# A robot's input, and how it came about.

uint8 TRACKING=0  # full feedback, covered by the proof
uint8 UNPROVED=1  # full feedback that the proof does not cover
uint8 FALLBACK=2  # feedback without some neighbour's state
uint8 SAFE=3      # at rest, or coming to rest, until a fault clears
uint8 STOPPED=4   # likewise, until an operator resumes: a stop, or a protective stop
uint8 WAITING=5   # likewise, until a measurement and a reference arrive

builtin_interfaces/Time stamp  # that of the latest measurement
float64[] input                # in the order of the model's inputs; always finite
uint8 mode
float64 energy                 # of the robot's own geodesic; -1 if none was computed
string[] missing               # neighbours that are silent, or run another design
Standing[<=1] standing         # for the station
