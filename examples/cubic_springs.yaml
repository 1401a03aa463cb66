# Three carts in a row, joined by springs that stiffen as they stretch.
rate: 0.5
period: 0.01
types:
  cart:
    states: [x, v]
    inputs: [F]
    parameters: {m: 1, k: 5, k3: 2}
    dynamics:
      x: v
      v: (F + neighbour_sum(k*(other.x - x) + k3*(other.x - x)^3))/m
    region: {x: [-2, 2], v: [-3, 3]}
fleet:
  type: cart
  count: 3
  topology: path
  initial: {x: 0.2*i, v: 0.5}
  reference: {states: {x: sin(t/2)}}
