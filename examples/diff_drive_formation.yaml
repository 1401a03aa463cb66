# Wheeled robots abreast, which give way when one is pushed along its path. Use --gain neighbour.
format: 1
name: diff_drive_formation
rate: 0.1
types:
  wheeled:
    states: [x, y, theta, v, w]
    inputs: [a, alpha]
    disturbances: {push: 0.01}
    dynamics:
      x: v*cos(theta)
      y: v*sin(theta)
      theta: w
      v: a + push
      w: alpha
    region: {v: [0.2, 0.6], w: [-0.6, 0.6]}
    input_limits: {a: [-0.15, 0.15], alpha: [-2, 2]}
    errors: {spacing_x: other.x - x, spacing_y: other.y - y}
    odometry: {x: x, y: y, yaw: theta, linear_x: v, angular_z: w}
    cmd_vel: {linear_x: v, angular_z: w}
fleet:
  type: wheeled
  count: 3
  topology: path
  initial: {y: -3 - i/2, v: 0.26 + i/20, w: 0.1}
  reference: {initial: {y: -3 - i/2, v: 0.3 + i/20, w: 0.1}}
