# Two drones carry a load on elastic cables. The three share one metric, and the load relays states.
# The side of the load on which a drone flies sets the range of its cable.
rate: 0.3
period: 0.01
types:
  drone:
    states: [x, z, vx, vz]
    inputs: [fx, fz]
    parameters: {m: 1, k: 30, L: 1, g: 9.81, side: 1}
    dynamics:
      x: vx
      z: vz
      vx: (fx + neighbour_sum(k*(1 - L/sqrt((other.x - x)^2 + (other.z - z)^2))*(other.x - x)))/m
      vz: (fz + neighbour_sum(k*(1 - L/sqrt((other.x - x)^2 + (other.z - z)^2))*(other.z - z)))/m - g
    relative_region: {x: [-0.5*side - 0.2, -0.5*side + 0.2], z: [-1.05, -0.9]}
  load:
    states: [x, z, vx, vz]
    inputs: []
    parameters: {m: 0.5, k: 30, L: 1, g: 9.81, c: 0.05}
    dynamics:
      x: vx
      z: vz
      vx: (neighbour_sum(k*(1 - L/sqrt((other.x - x)^2 + (other.z - z)^2))*(other.x - x)) - c*vx)/m
      vz: (neighbour_sum(k*(1 - L/sqrt((other.x - x)^2 + (other.z - z)^2))*(other.z - z)) - c*vz)/m - g
    relative_region: {x: [-0.7, 0.7], z: [0.9, 1.05]}
agents:
  left:
    type: drone
    neighbours: [load]
    parameters: {side: -1}
    initial: {x: -0.2, z: 1.17}
    reference: {states: {x: -0.5, z: 0.97075696}}
  right: {type: drone, neighbours: [load], initial: {x: 0.8, z: 1.17}, reference: {states: {x: 0.5, z: 0.97075696}}}
  load: {type: load, neighbours: [left, right], initial: {x: 0.35, z: 0.2}, reference: {states: {x: 0, z: 0}}}
