# Another robot's latest AgentState, which this robot passes on to those that do not hear it.

string agent
builtin_interfaces/Time stamp  # on that robot's clock
string design_id
bool holding
float64[] state
float64[] reference
