# Three wheeled robots drive off, change lane and stop again, from a CSV file of x and y over time.
format: 1
name: diff_drive_trip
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
  initial: {x: -0.1, y: 0.6*i - 0.5}
  reference: diff_drive_trip.csv
