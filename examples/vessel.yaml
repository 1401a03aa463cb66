# A model ship on a circle, with drag that grows as the square of its speed.
rate: 0.2
period: 0.05
types:
  ship:
    states: [x, y, psi, u, v, r]
    inputs: [X, Y, N]
    parameters: {m11: 25.8, m22: 33.8, m33: 2.76, Xu: 0.72253, Xuu: 1.32742, Yv: 0.88965, Yvv: 36.47287, Nr: 1.9, Nrr: 0.75}
    dynamics:
      x: u*cos(psi) - v*sin(psi)
      y: u*sin(psi) + v*cos(psi)
      psi: r
      u: (m22*v*r - Xu*u - Xuu*abs(u)*u + X)/m11
      v: (-m11*u*r - Yv*v - Yvv*abs(v)*v + Y)/m22
      r: ((m11 - m22)*u*v - Nr*r - Nrr*abs(r)*r + N)/m33
    region: {u: [-0.5, 1], v: [-0.3, 0.3], r: [-0.5, 0.5]}
agents:
  ship:
    type: ship
    neighbours: []
    initial: {x: 0.3, y: -5.3, u: 0.4}
    reference: {states: {x: 5*sin(t/10), y: -5*cos(t/10), psi: t/10}}
