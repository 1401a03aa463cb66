# The metric and gains that a robot uses while its reference reverses. See MetricShare.

AgentMetric metric
PolynomialMatrix rho
PolynomialMatrix direction
PolynomialMatrix y
SpeedRate speed_rate
Premises[<=1] premises
Equations[<=1] equations
