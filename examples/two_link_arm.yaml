# A two-link arm under gravity, with its mass matrix. The figures are from sundw2014/C3M.
rate: 0.5
period: 0.01
types:
  arm:
    states: [q1, q2, v1, v2]
    inputs: [tau1, tau2]
    parameters: {a: 3.1, b: 2.3, e: 2.3, g: 9.8}
    mass_matrix:
      v1: [a + b + 2*e*cos(q2), b + e*cos(q2)]
      v2: [b + e*cos(q2), b]
    dynamics:
      q1: v1
      q2: v2
      v1: tau1 + e*(2*v1*v2 + v2^2)*sin(q2) - a*g*cos(q1) - e*g*cos(q1 + q2)
      v2: tau2 - e*v1^2*sin(q2) - e*g*cos(q1 + q2)
    region: {q1: [-pi/2, pi/2], q2: [-pi/2, pi/2], v1: [-pi/3, pi/3], v2: [-pi/3, pi/3]}
agents:
  arm:
    type: arm
    neighbours: []
    initial: {q1: 0.3, q2: 0.2}
    reference: {states: {q1: 0.5*sin(t), q2: 0.5*cos(t)}}
