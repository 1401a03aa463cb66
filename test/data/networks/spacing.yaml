# Right: gains that use the input limits sensibly.
# Under --gain neighbour, neighbours give way.
rate: 0.1
types:
  vehicle:
    states: [s, v]
    inputs: [a]
    disturbances: {gust: 0.15}
    dynamics: {s: v, v: a + gust - 0.0004*((15 + v)^2 - 225)}
    region: {v: [-10, 10]}
    input_limits: {a: [-1, 1]}
    errors: {spacing: other.s - s}
fleet: {type: vehicle, count: 4, topology: path}
