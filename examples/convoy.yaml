# Three ordinary wheeled robots in file, 1 m apart at 0.3 m/s, on a circle of 4 m radius.
name: convoy
period: 0.05
delay: 0.1
types:
  rover:
    base: {kind: differential, speed: [-0.3, 0.6], turn_rate: 1.5, acceleration: 1, turn_acceleration: 3, lag: 0.2}
    radius: 0.15
fleet:
  type: rover
  count: 3
  topology: path
  initial: {x: 4*sin((1 - i)/4), y: 4 - 4*cos((1 - i)/4), theta: (1 - i)/4}
  reference: {states: {x: 4*sin((0.3*t + 1 - i)/4), y: 4 - 4*cos((0.3*t + 1 - i)/4)}}
