# How a robot moves: what it needs to predict over its delay, and to keep within its limits.

float64 delay           # from a measurement to its command taking effect, s
PolynomialMatrix rates  # states by 1 + inputs: [f B] with no neighbours
Channel[] channels      # empty unless the robot speaks odom and cmd_vel
float64 wheelbase       # m; 0 unless the robot steers
