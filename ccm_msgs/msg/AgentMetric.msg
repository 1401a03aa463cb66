# One agent's dual metric W = M^-1, and the box on which it is proved.

string agent
string[] state_names
float64[] region_low   # -inf where a state is unbounded
float64[] region_high  # +inf where a state is unbounded
Feature[] features
PolynomialMatrix w     # states by states, in these features
uint16[] headings      # the states that odometry gives only to within whole turns

# Those of its parameters that the dynamics of robots that hear it read.
string[] parameter_names
float64[] parameter_values
