# A ring of pendulums of different lengths. One law and one proof serve them all, for any count.
rate: 0.5
period: 0.02
types:
  pendulum:
    states: [q, w]
    inputs: [u]
    parameters: {l: 1}
    dynamics: {q: w, w: -9.81/l*sin(q) + 0.5*neighbour_sum(sin(other.q - q)) + u}
fleet:
  type: pendulum
  count: 8
  topology: ring
  parameters: {l: {from: 0.8, to: 1.2}}
  initial: {q: 0.5*sin(i)}
