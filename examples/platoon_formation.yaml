# A platoon that keeps its spacing when a gust hits one vehicle. Use --gain neighbour.
# s and v are deviations from each vehicle's place in the line and from cruise speed v0.
format: 1
name: platoon_formation
rate: 0.1
types:
  vehicle:
    states: [s, v]
    inputs: [force]
    parameters: {mass: 1900, drag: 0.75, v0: 15}
    disturbances: {gust: 300}
    dynamics:
      s: v
      v: (force + gust - drag*((v0 + v)**2 - v0**2))/mass
    region: {v: [-10, 10]}
    input_limits: {force: [-2000, 2000]}
    errors: {spacing: other.s - s}
agents:
  car1: {type: vehicle, neighbours: [car2], initial: {v: 0.3}}
  car2: {type: vehicle, neighbours: [car1, car3], parameters: {mass: 1800}, initial: {v: -0.3}}
  car3: {type: vehicle, neighbours: [car2, car4], parameters: {mass: 2000}, initial: {v: 0.3}}
  car4: {type: vehicle, neighbours: [car3], parameters: {drag: 0.8}, initial: {v: -0.3}}
