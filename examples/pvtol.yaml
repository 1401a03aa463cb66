# A planar quadrotor on a figure of eight, given by position alone. The figures are from sundw2014/C3M.
rate: 0.5
period: 0.02
types:
  pvtol:
    states: [px, pz, phi, vx, vz, w]
    inputs: [u1, u2]
    parameters: {m: 0.486, J: 0.00383, l: 0.25, g: 9.81}
    dynamics:
      px: vx*cos(phi) - vz*sin(phi)
      pz: vx*sin(phi) + vz*cos(phi)
      phi: w
      vx: vz*w - g*sin(phi)
      vz: -vx*w - g*cos(phi) + (u1 + u2)/m
      w: l*(u1 - u2)/J
    region: {phi: [-pi/3, pi/3], vx: [-2, 2], vz: [-1, 1], w: [-pi/3, pi/3]}
agents:
  quad:
    type: pvtol
    neighbours: []
    initial: {px: 0.2, pz: -0.2, vx: 0.5, vz: 0.5}
    reference: {states: {px: sin(t/2), pz: 0.5*sin(t)}}
