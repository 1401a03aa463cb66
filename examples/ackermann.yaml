# A 1:10 car, commanded by speed and steering angle, on a circle. It is not affine in its inputs.
rate: 0.5
period: 0.02
types:
  car:
    states: [x, y, psi]
    inputs: [v, delta]
    parameters: {L: 0.3302}
    dynamics: {x: v*cos(psi), y: v*sin(psi), psi: v*tan(delta)/L}
    input_limits: {v: [1, 3], delta: [-0.4189, 0.4189]}
agents:
  car:
    type: car
    neighbours: []
    initial: {x: 0.1, y: -4.2}
    reference: {states: {x: 4*sin(t/2), y: -4*cos(t/2)}}
