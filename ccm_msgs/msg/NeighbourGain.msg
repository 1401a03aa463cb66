# What hearing one neighbour adds to a robot's feedback.
# The polynomials are in the robot's own features, followed by the neighbour's.

AgentMetric metric    # the neighbour's, for its geodesic
PolynomialMatrix rho  # 1 by 1, added to the robot's rho
PolynomialMatrix y    # Y_ij: the robot's inputs by the neighbour's states
