# What a proof assumes beside the regions. An infinite end, or an empty list, assumes nothing.

float64[] input_low      # of each input along the geodesic; of each new input if rows are changed
float64[] input_high
uint16[] changed_rows    # the states whose rates are the inputs that the gains are written for
float64[] relative_low   # of each state: a neighbour's state of that name, less the robot's own
float64[] relative_high
