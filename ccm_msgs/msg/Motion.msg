# How a robot moves: what it needs to predict over its delay, and to keep within its limits.

float64 delay           # from a measurement to its command taking effect, s
PolynomialMatrix rates  # states by 1 + inputs: [f B] with no neighbours
Channel[] channels      # empty unless the robot speaks odom and cmd_vel
float64 wheelbase       # m; 0 unless the robot steers

# The quirks of its driver, as the model's keys of these names state them. Zero or empty for none.
float64 dead_band           # m/s
float64 turn_dead_band      # rad/s
string[] cmd_vel_negated
string[] odom_negated
string odom_twist
string[] steering_angle_in
string odom_up
string localisation_up
