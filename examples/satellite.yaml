# A satellite that circles another in low orbit, in the other's frame. It is linear.
rate: 0.5
period: 0.05
types:
  chaser:
    states: [x, y, z, vx, vy, vz]
    inputs: [ux, uy, uz]
    parameters: {n: sqrt(3.986e14/6871e3^3)}
    dynamics: {x: vx, y: vy, z: vz, vx: 3*n^2*x + 2*n*vy + ux, vy: -2*n*vx + uy, vz: -n^2*z + uz}
    input_limits: {ux: [-1, 1], uy: [-1, 1], uz: [-1, 1]}
agents:
  chaser:
    type: chaser
    neighbours: []
    initial: {x: 0.3, y: 1.3, z: 0.3}
    reference: {states: {x: sin(t/5), y: cos(t/5), z: 0}}
