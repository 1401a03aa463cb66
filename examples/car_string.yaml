# Cars that each hear the one ahead. All followers have one law, and errors do not grow down the line.
# v is the speed over the cruising speed, and e the gap over that of a headway of h seconds.
rate: 0.2
period: 0.05
types:
  lead:
    states: [v, a]
    inputs: [u]
    dynamics: {v: a, a: (u - a)/0.1}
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
