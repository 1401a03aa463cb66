# One field of a robot's command: its limits, and how the base follows it.

string field          # of the twist, or curvature
float64 low           # -inf where there is no limit
float64 high          # +inf where there is no limit
float64 acceleration  # +inf where there is no limit
float64 lag           # the time constant of the base's own loop, s
