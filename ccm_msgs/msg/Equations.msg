# A robot's dynamics, with its parameters filled in and no disturbance.

Program rates     # x', from the states, the inputs, and the total of each neighbour_sum
Program summands  # what one neighbour adds to each total, from the robot's states and `others`
string[] others   # the names of the neighbour's states that the summands read
