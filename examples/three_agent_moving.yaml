# The three-agent network, following a solution that its reference inputs keep in motion.
format: 1
name: three_agent_moving
rate: 0.5
types:
  node:
    states: [x, y, z]
    inputs: [u]
    parameters: {k: 0.001}
    dynamics:
      x: -x + z - k*(x - neighbour_sum(other.x))
      y: x**2 - y - 2*x*z + z
      z: -y + u
    region: {x: [-5, 5], y: [-30, 30], z: [-10, 10]}
fleet:
  type: node
  count: 3
  topology: path
  initial: {x: [1, -2, 2], y: [1, 1, -2], z: [1, 2, -1]}
  reference: {inputs: {u: 0.3*sin(t + i)}}
