# What a robot tells those that hear it: the two ends of its geodesic.

builtin_interfaces/Time stamp  # that of the measurement, on the sender's clock
string design_id               # the design that the sender runs
bool holding                   # true while the sender is at rest, or comes to rest
float64[] state
float64[] reference
Standing[<=1] standing         # of a wheeled robot
RelayedState[] relayed         # of the others in a group that shares a metric
