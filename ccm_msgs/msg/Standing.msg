# A robot's progress report: where it is in the plan, and how far it lets the fleet go.

string run_id     # empty unless it is in a run that has not finished
string model_id   # of its share; empty if the share does not say
string design_id

float64 progress  # its own, s
float64 behind    # the station's progress less that
float64 limit     # the progress bound: the fleet must not pass it. Its own, or relayed from a neighbour
string waits_for  # the robot that sets that bound
string cause

float64[] state        # empty unless it has a fresh measurement
float64[] velocity     # of a wheeled robot: along x and y of the fleet's frame
float64 hold_distance  # of a wheeled robot, m
float64[] reference    # of a robot that makes its own; empty otherwise
