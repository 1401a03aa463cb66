# yaml-language-server: $schema=ccm-model.schema.json
# Two pendulums joined by a spring, each with a motor. Change it into your own fleet.
format: 1
name: pendulums
rate: 0.5  # the errors will fall at least as fast as exp(-rate t)

types:
  pendulum:
    states: [angle, speed]
    inputs: [torque]
    parameters: {g: 9.81, length: 1, spring: 0.5}
    # The rate of change of each state, in the states, inputs and parameters.
    # neighbour_sum adds over the agent's neighbours; other.angle is a neighbour's angle.
    dynamics:
      angle: speed
      speed: -g/length*sin(angle) + spring*neighbour_sum(other.angle - angle) + torque
    # Where the proof holds. A state left out, such as the angle here, is unbounded.
    region: {speed: [-8, 8]}
    # input_limits: {torque: [-30, 30]}
    # disturbances: {wind: 0.2}  # then use wind in the dynamics

agents:  # each name is a ROS namespace
  left:
    type: pendulum
    neighbours: [right]  # those that it hears
    initial: {angle: 1}
    reference: {states: {angle: 0.5*sin(t)}}  # the speed and the torque are worked out
  right:
    type: pendulum
    neighbours: [left]
    parameters: {length: 0.8}
    initial: {angle: -0.5}
    reference: {states: {angle: 0.5*cos(t)}}
