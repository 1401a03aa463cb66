# How a robot makes its own reference, with no plan.

string role        # manual, follow or consensus
string leader      # under follow: the neighbour to whose trail it keeps
float64 gap        # and how far behind that, along the trail, m
float64[] offsets  # under consensus: for each neighbour in turn, the wanted own state less theirs
