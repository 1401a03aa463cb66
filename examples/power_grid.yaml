# Three generators and three loads with no input, on a ring of lines that differ. d is a phase angle.
rate: 0.2
period: 0.02
types:
  generator:
    states: [d, w]
    inputs: [P]
    parameters: {M: 2, D: 1, K: 2}
    dynamics: {d: w, w: (P - D*w + neighbour_sum(K*sin(other.d - d)))/M}
    relative_region: {d: [-1, 1]}
  load:
    states: [d]
    inputs: []
    parameters: {D: 1, K: 2}
    dynamics: {d: neighbour_sum(K*sin(other.d - d))/D}
    relative_region: {d: [-1, 1]}
agents:
  g1: {type: generator, neighbours: {l3: {K: 1.5}, l1: {K: 3}}, initial: {d: 0.3}}
  l1: {type: load, neighbours: {g1: {K: 3}, g2: {}}}
  g2: {type: generator, neighbours: [l1, l2], initial: {d: -0.2}}
  l2: {type: load, neighbours: [g2, g3]}
  g3: {type: generator, neighbours: [l2, l3]}
  l3: {type: load, neighbours: {g3: {}, g1: {K: 1.5}}, initial: {d: 0.2}}
