# Where a robot is, in the fleet's frame.

string name
float64 x
float64 y
float64 vx
float64 vy
float64 radius
