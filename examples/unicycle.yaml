# A wheeled robot on a circle, whose inputs are its speed and its turn rate.
rate: 0.2
period: 0.1
types:
  turtlebot:
    states: [x, y, theta]
    inputs: [v, w]
    dynamics: {x: v*cos(theta), y: v*sin(theta), theta: w}
    input_limits: {v: [0.1, 0.6], w: [-1, 1]}
    odometry: {x: x, y: y, yaw: theta}
    cmd_vel: {linear_x: v, angular_z: w}
agents:
  tb:
    type: turtlebot
    neighbours: []
    initial: {x: 0.05, y: -1.05}
    reference: {states: {x: sin(0.3*t), y: -cos(0.3*t)}}
