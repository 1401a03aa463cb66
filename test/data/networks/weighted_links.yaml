# Oscillators whose links differ. Right: a design.
rate: 0.5
types:
  osc:
    states: [th, w]
    inputs: [u]
    parameters: {K: 1, D: 0.2}
    dynamics: {th: w, w: "-D*w + neighbour_sum(K*sin(other.th - th)) + u"}
agents:
  a: {type: osc, neighbours: {b: {K: 2}, c: {K: 0.5}}, initial: {th: 1}}
  b: {type: osc, neighbours: {a: {K: 2}}}
  c: {type: osc, neighbours: {a: {K: 0.5}}}
