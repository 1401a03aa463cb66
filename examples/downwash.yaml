# Two small drones in a vertical plane. The lower one crosses the upper one's downwash.
rate: 0.5
period: 0.01
types:
  upper:
    states: [x, z, vx, vz]
    inputs: [ax, az]
    dynamics: {x: vx, z: vz, vx: ax, vz: az - 9.81}
    region: {x: [-1, 1], z: [1.8, 2.2]}
  lower:
    states: [x, z, vx, vz]
    inputs: [ax, az]
    parameters: {m: 0.027, c1: 2267.18, c2: 0.16, c3: -0.11, rp: 0.0231348}
    dynamics:
      x: vx
      z: vz
      vx: ax
      vz: az - 9.81 - neighbour_sum(c1*(rp/(4*(other.z - z)))^2*exp(-0.5*((other.x - x)/(c2*(other.z - z) + c3))^2))/m
    region: {x: [-1, 1], z: [0.3, 0.7]}
agents:
  top: {type: upper, neighbours: [], initial: {x: 0.6, z: 2}, reference: {states: {x: 0.5*cos(t), z: 2}}}
  bottom: {type: lower, neighbours: [top], initial: {x: -0.4, z: 0.45}, reference: {states: {x: -0.5*cos(t), z: 0.5}}}
