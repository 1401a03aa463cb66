# A contraction rate that follows a state: slope * speed - growth - bend * curvature^2, in 1/s.

uint16 state
float64 slope   # negative in reverse
float64 growth  # how fast an error may grow at rest
float64 bend    # 0 unless the robot steers
