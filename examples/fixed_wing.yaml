# A small fixed-wing aircraft as a point mass, on a climbing circle. Its autopilot sets the thrust
# and the load factors across the path: `pull` upwards and `turn` sideways.
rate: 0.2
period: 0.02
types:
  plane:
    states: [x, y, z, v, climb, course]
    inputs: [thrust, pull, turn]
    parameters: {g: 9.81, m: 2, drag: 0.012}
    dynamics:
      x: v*cos(climb)*cos(course)
      y: v*cos(climb)*sin(course)
      z: v*sin(climb)
      v: (thrust - drag*v^2)/m - g*sin(climb)
      climb: g*(pull - cos(climb))/v
      course: g*turn/(v*cos(climb))
    region: {v: [14, 26], climb: [-0.3, 0.3]}
    input_limits: {thrust: [0, 18], pull: [0, 2], turn: [-0.8, 0.8]}
agents:
  plane:
    type: plane
    neighbours: []
    initial: {x: 0.5, y: -0.2, z: 49.9, v: 19.8, climb: 0.05}
    reference: {states: {x: 120*sin(t/6), y: 120*(1 - cos(t/6)), z: 50 + t}}
