# Three quadrotors, one above another, weave through each other's downwash; z points down.
# Each hears the one above it. The quadrotor's figures are from StanfordASL/RobustMP.
rate: 0.5
period: 0.02
types:
  quad:
    states: [x, y, z, vx, vy, vz, f, roll, pitch]
    inputs: [df, droll, dpitch]
    parameters: {g: 9.8066, wash: 1.2, width: 0.4}
    dynamics:
      x: vx
      y: vy
      z: vz
      vx: -f*sin(pitch)
      vy: f*cos(pitch)*sin(roll)
      vz: g - f*cos(pitch)*cos(roll) + neighbour_sum(wash*exp(-((other.x - x)^2 + (other.y - y)^2)/(2*width^2))/(other.z - z)^2)
      f: df
      roll: droll
      pitch: dpitch
    region: {f: [0.75*g, 1.25*g], roll: [-0.5, 0.5], pitch: [-0.5, 0.5]}
    relative_region: {x: [-1, 1], y: [-1, 1], z: [-2.5, -1.5]}
    input_limits: {df: [-2*g, 2*g], droll: [-2, 2], dpitch: [-2, 2]}
agents:
  top:
    type: quad
    neighbours: []
    initial: {x: 0.2, y: -0.2, z: -5.9, vx: 1, vy: 1, f: 9.8}
    reference: {states: {x: 2*sin(t/2), y: sin(t), z: -6}}
  middle:
    type: quad
    neighbours: [top]
    initial: {x: 0.7, y: 0.2, z: -4.1, vx: 1, vy: 1, f: 9.8}
    reference: {states: {x: 2*sin(t/2) + 0.5*cos(t/2), y: sin(t), z: -4}}
  bottom:
    type: quad
    neighbours: [middle]
    initial: {x: 0.2, y: 0.2, z: -1.8, vx: 1, vy: 1, f: 9.8}
    reference: {states: {x: 2*sin(t/2), y: sin(t), z: -2}}
