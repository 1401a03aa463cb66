# Five robots make a pentagon wherever they are, with no plan: each heeds only its two neighbours.
rate: 0.5
period: 0.02
types:
  puck:
    states: [x, y, vx, vy]
    inputs: [ax, ay]
    dynamics: {x: vx, y: vy, vx: ax - 0.5*vx - 0.1*vx^3, vy: ay - 0.5*vy - 0.1*vy^3}
    region: {vx: [-3, 3], vy: [-3, 3]}
fleet:
  type: puck
  count: 5
  topology: ring
  initial: {x: 10 + i, y: 4}
  reference: {consensus: true, offset: {x: -cos(2*pi*(i - 0.5)/n), y: sin(2*pi*(i - 0.5)/n)}}
