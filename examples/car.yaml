# A car that holds its speed on a circle. The figures are from sundw2014/C3M.
rate: 0.5
period: 0.02
types:
  car:
    states: [x, y, theta, v]
    inputs: [w, a]
    dynamics: {x: v*cos(theta), y: v*sin(theta), theta: w, v: a}
    region: {v: [1, 2]}
    input_limits: {w: [-3, 3], a: [-3, 3]}
agents:
  car:
    type: car
    neighbours: []
    initial: {x: 0.3, y: -3.3, theta: 0.1, v: 1.4}
    reference: {states: {x: 3*sin(t/2), y: -3*cos(t/2)}}
