# Cars that each hear the one ahead. Right: one law for all followers, and spacing errors that do not grow along the line.
rate: 0.2
types:
  lead:
    states: [v, a]
    inputs: [u]
    disturbances: {w: 0.5}
    dynamics: {v: a + w, a: (u - a)/0.1}
  car:
    states: [e, v, a]
    inputs: [u]
    parameters: {h: 1, tau: 0.1}
    dynamics:
      e: neighbour_sum(other.v) - v - h*a
      v: a - 0.0004*v^2
      a: (u - a)/tau
    region: {v: [-10, 10]}
agents:
  c0: {type: lead, neighbours: [], initial: {v: 1}}
  c1: {type: car, neighbours: [c0]}
  c2: {type: car, neighbours: [c1]}
  c3: {type: car, neighbours: [c2]}
  c4: {type: car, neighbours: [c3]}
  c5: {type: car, neighbours: [c4]}
  c6: {type: car, neighbours: [c5]}
  c7: {type: car, neighbours: [c6]}
  c8: {type: car, neighbours: [c7]}
  c9: {type: car, neighbours: [c8]}
  c10: {type: car, neighbours: [c9]}
  c11: {type: car, neighbours: [c10]}
  c12: {type: car, neighbours: [c11]}
  c13: {type: car, neighbours: [c12]}
  c14: {type: car, neighbours: [c13]}
  c15: {type: car, neighbours: [c14]}
