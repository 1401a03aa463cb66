# A node of a station says that it runs. A robot echoes those of the station that it keeps to.

string id     # the same in all nodes that were started together; it sorts by their start
string host
int64 pid     # of the command that started them
string since  # by that host's clock
string model  # its name

string[] roles    # of this node: design, plan or plant
string[] claims   # the roles of the whole station
string[] robots   # of its model; empty until it has one, and in an echo
bool is_admitted  # it found its roles free, and has begun to act
int32 followers   # the robots whose echoes of it this node hears
string robot      # in an echo: the robot that sends it
