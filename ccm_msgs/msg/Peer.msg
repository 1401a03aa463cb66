# A neighbour that a wheeled robot keeps pace with and stays clear of.

string name
float64 radius  # m; 0 if the model gives none
uint16 size     # the number of its states
uint16[] axes   # its states along x and y; empty if it has none
