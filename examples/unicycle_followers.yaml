# Followers that know only where the robot ahead is: at (px, py), turned by ph, in their own frames.
rate: 0.2
period: 0.05
types:
  leader:
    states: [x, y, th, v, w]
    inputs: [a, al]
    dynamics: {x: v*cos(th), y: v*sin(th), th: w, v: a, w: al}
    region: {v: [0.3, 0.7], w: [-0.3, 0.3]}
  follower:
    states: [px, py, ph, v, w]
    inputs: [a, al]
    dynamics:
      px: neighbour_sum(other.v*cos(ph)) - v + w*py
      py: neighbour_sum(other.v*sin(ph)) - w*px
      ph: neighbour_sum(other.w) - w
      v: a
      w: al
    region: {px: [0.7, 1.3], py: [-0.3, 0.3], ph: [-0.5, 0.5], v: [0.3, 0.7], w: [-0.3, 0.3]}
agents:
  l: {type: leader, neighbours: [], initial: {v: 0.5}, reference: {initial: {v: 0.5}}}
  f1: {type: follower, neighbours: [l], initial: {px: 1.2, py: 0.1, v: 0.5}, reference: {initial: {px: 1, v: 0.5}}}
  f2: {type: follower, neighbours: [f1], initial: {px: 0.9, v: 0.5}, reference: {initial: {px: 1, v: 0.5}}}
