# How far the fleet's plan has got. The station sends it with each reference, and on its own.

string run_id     # changes whenever the station starts, takes up or changes a plan
string model_id   # a digest of the model that the plan is made from
string design_id  # the design that every robot ran when the run began

float64 progress     # the plan's own time, s
float64 pace         # seconds of progress in a second: 1 as planned, 0 halted
float64 pace_change  # 1/s
float64 braking      # the fall in pace that every robot's limits allow, 1/s

bool is_reset     # the run follows a reset of a simulated world
bool is_finished
bool holds        # robots rest by themselves: the plan has no state of rest, or awaits a resume
string waits_for  # the robot for which the plan has slowed or halted
string cause

# For a wheeled robot whose plan can be slowed; empty otherwise.
int64 first_row  # row k is the reference at a progress of k tenths of a second
float64[] rows   # each has the states and then the inputs, at full pace
Body[] nearby    # robots close by that this one does not hear

bool has_set_off  # this robot has left its start, as far as the station knows
string station    # the id of the station that sends it
float64 end       # the progress at which the plan ends, s; 0 if it has no end
