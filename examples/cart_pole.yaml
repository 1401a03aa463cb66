# A cart that balances a pole while it returns to the origin.
rate: 0.5
period: 0.02
types:
  cartpole:
    states: [x, v, theta, w]
    inputs: [F]
    parameters: {g: 9.8, mc: 1, mp: 0.1, l: 0.5}
    dynamics:
      x: v
      v: (F + mp*l*w^2*sin(theta))/(mc + mp) - mp*l*cos(theta)/(mc + mp)*(g*sin(theta) - cos(theta)*(F + mp*l*w^2*sin(theta))/(mc + mp))/(l*(4/3 - mp*cos(theta)^2/(mc + mp)))
      theta: w
      w: (g*sin(theta) - cos(theta)*(F + mp*l*w^2*sin(theta))/(mc + mp))/(l*(4/3 - mp*cos(theta)^2/(mc + mp)))
    region: {theta: [-0.4, 0.4], w: [-1, 1]}
    input_limits: {F: [-10, 10]}
agents:
  cart: {type: cartpole, neighbours: [], initial: {x: 0.3, theta: 0.05}}
