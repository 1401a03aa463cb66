# A quadrotor as a rigid body with twelve states, driven by its thrust and three torques; z is up.
rate: 0.5
period: 0.005
types:
  quad:
    states: [x, y, z, vx, vy, vz, roll, pitch, yaw, p, q, r]
    inputs: [f, tx, ty, tz]
    parameters: {g: 9.81, m: 1, Jx: 0.01, Jy: 0.012, Jz: 0.02}
    dynamics:
      x: vx
      y: vy
      z: vz
      vx: f/m*(cos(yaw)*sin(pitch)*cos(roll) + sin(yaw)*sin(roll))
      vy: f/m*(sin(yaw)*sin(pitch)*cos(roll) - cos(yaw)*sin(roll))
      vz: f/m*cos(pitch)*cos(roll) - g
      roll: p + (q*sin(roll) + r*cos(roll))*tan(pitch)
      pitch: q*cos(roll) - r*sin(roll)
      yaw: (q*sin(roll) + r*cos(roll))/cos(pitch)
      p: (tx + (Jy - Jz)*q*r)/Jx
      q: (ty + (Jz - Jx)*p*r)/Jy
      r: (tz + (Jx - Jy)*p*q)/Jz
    region: {roll: [-0.4, 0.4], pitch: [-0.4, 0.4], yaw: [-0.4, 0.4], p: [-1, 1], q: [-1, 1], r: [-0.5, 0.5]}
    input_limits: {f: [0.7*m*g, 1.4*m*g], tx: [-0.5, 0.5], ty: [-0.5, 0.5], tz: [-0.2, 0.2]}
agents:
  quad:
    type: quad
    neighbours: []
    initial: {x: 0.1, y: -0.1, z: 0.9, vx: 1, vy: 1}
    reference: {states: {x: 2*sin(t/2), y: sin(t), z: 1, yaw: 0}}
