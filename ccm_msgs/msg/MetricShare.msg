# One robot's share of a proved design, and no more.
# Its own gain is Y_ii = (rho + the neighbours' rho) * direction + y.

string design_id    # the same in every share of one design
float64 rate        # the proved contraction rate, 1/s
float64 max_period  # the longest control period that the gains are estimated to stand, s

AgentMetric metric
string[] input_names
float64[] input_low   # -inf where an input has no limit
float64[] input_high  # +inf where an input has no limit

PolynomialMatrix rho        # 1 by 1
PolynomialMatrix direction  # inputs by states: -B^T / 2
PolynomialMatrix y          # inputs by states
NeighbourGain[] neighbours  # empty under decentralized gains

float64[] tube  # the proved radius of each state under the disturbances; empty if there are none

# For a robot that speaks odom and cmd_vel; empty otherwise.
string[] odometry_fields  # the field of the odometry that gives each state
string[] twist_fields     # the field of the twist that carries each input
bool[] twist_integrated   # whether each input is the rate of change of its field
float64[] start           # x, y and yaw at which the model places the robot

Motion[<=1] motion         # for a model with odometry, a period or a delay
SpeedRate[<=1] speed_rate  # where the rate follows the speed; `rate` is then that at the top speed
ReverseLaw[<=1] reverse    # for such a robot, if it can reverse

string model_id  # a digest of the model that the design is for
float64 radius   # of a circle around the robot, m; 0 if the model gives none
Peer[] peers     # for a wheeled robot: its neighbours in the model, whatever the gains

AgentMetric[] unheard  # under decentralized gains: its neighbours in the model, for their regions
string[] uncoupled     # neighbours that the proof needs in no region, as nothing depends on their states

Premises[<=1] premises    # if the proof assumes more than the regions
Equations[<=1] equations  # to predict, and to undo a change of inputs

string station  # the id of the station that serves it

Guidance[<=1] guidance   # for a robot that makes its own reference
NeighbourGain[] relayed  # the rest of a group that shares a metric, whose states its neighbours pass on
string[] relays          # the robots whose states this one passes on
float64 amplification    # by which its energy may exceed the decayed sum of all initial energies
