# Right: proved with the hold, in about the same time for 24, 30 or 10,000.
rate: 0.5
period: 0.02
types:
  p:
    states: [q, w]
    inputs: [u]
    parameters: {l: 1}
    dynamics: {q: w, w: -9.81/l*sin(q) + 0.5*neighbour_sum(sin(other.q - q)) + u}
fleet: {type: p, count: 30, topology: ring, parameters: {l: {from: 0.8, to: 1.2}}, initial: {q: 0.5*sin(i)}}
