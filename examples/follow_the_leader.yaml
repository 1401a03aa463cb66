# Someone drives robot1 on its cmd_vel. Two more TurtleBot3 Burgers keep to its trail, and stop behind it.
period: 0.05
delay: 0.1
types:
  burger:
    base: {kind: differential, speed: 0.22, turn_rate: 2.84, acceleration: 2.5, turn_acceleration: 3.2, lag: 0.2}
    radius: 0.125
agents:
  robot1: {type: burger, neighbours: [], reference: {manual: true}}
  robot2: {type: burger, neighbours: [robot1], initial: {x: -0.5}, reference: {follow: robot1, gap: 0.5}}
  robot3: {type: burger, neighbours: [robot2], initial: {x: -1}, reference: {follow: robot2, gap: 0.5}}
