# The wheeled fleet, from rest and 0.3 m off its circles. Rest is outside the proved region.
format: 1
name: diff_drive_from_rest
rate: 0.2
types:
  wheeled:
    states: [x, y, theta, v, w]
    inputs: [a, alpha]
    dynamics:
      x: v*cos(theta)
      y: v*sin(theta)
      theta: w
      v: a
      w: alpha
    region: {v: [0.2, 0.6], w: [-0.6, 0.6]}
    odometry: {x: x, y: y, yaw: theta, linear_x: v, angular_z: w}
    cmd_vel: {linear_x: v, angular_z: w}
fleet:
  type: wheeled
  count: 3
  topology: path
  initial: {x: -0.18, y: -3.24 - i/2}
  reference: {initial: {y: -3 - i/2, v: 0.3 + i/20, w: 0.1}}
