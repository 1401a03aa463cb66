# A quadrotor on a figure of eight; z points down. The figures are from StanfordASL/RobustMP.
rate: 0.8
period: 0.01
types:
  quad:
    states: [x, y, z, vx, vy, vz, f, roll, pitch]
    inputs: [df, droll, dpitch]
    parameters: {g: 9.8066}
    dynamics:
      x: vx
      y: vy
      z: vz
      vx: -f*sin(pitch)
      vy: f*cos(pitch)*sin(roll)
      vz: g - f*cos(pitch)*cos(roll)
      f: df
      roll: droll
      pitch: dpitch
    region: {vx: [-1.5, 1.5], vy: [-1.5, 1.5], vz: [-1.5, 1.5], f: [0.5*g, 2*g], roll: [-pi/3, pi/3], pitch: [-pi/3, pi/3]}
    input_limits: {df: [-5*g, 5*g], droll: [-3, 3], dpitch: [-3, 3]}
agents:
  quad:
    type: quad
    neighbours: []
    initial: {x: 0.2, y: -0.2, z: -0.8, vx: 1, vy: 1, f: 9.8}
    reference: {states: {x: 2*sin(t/2), y: sin(t), z: -1}}
