# The planar quadrotor in a wind that accelerates it along x by up to 1 m/s^2.
format: 1
name: planar_quadrotor_wind
rate: 0.83
types:
  quadrotor:
    states: [px, pz, phi, vx, vz, w]
    inputs: [u1, u2]
    parameters: {m: 0.486, J: 0.00383, arm: 0.25, g: 9.81}
    disturbances: {wind: 1}
    dynamics:
      px: vx*cos(phi) - vz*sin(phi)
      pz: vx*sin(phi) + vz*cos(phi)
      phi: w
      vx: vz*w - g*sin(phi) + wind*cos(phi)
      vz: -vx*w + g*(1 - cos(phi)) + (u1 + u2)/m - wind*sin(phi)
      w: arm*(u1 - u2)/J
    region: {phi: [-pi/3, pi/3], vx: [-2, 2], vz: [-1, 1], w: [-pi/3, pi/3]}
agents:
  quad: {type: quadrotor, neighbours: []}
