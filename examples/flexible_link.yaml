# A link that a motor swings through a spring. The figures are from StanfordASL/RobustMP.
rate: 2.5
period: 0.02
types:
  link:
    states: [q, dq, th, dth]
    inputs: [u]
    parameters: {m: 1, l: 1, g: 9.81, I: 4/3, sigma: 100, J: 1, b: 1}
    dynamics:
      q: dq
      dq: m*g*l/I*sin(q) - sigma/I*(q - th)
      th: dth
      dth: sigma/J*(q - th) - b/J*dth + u/J
    region: {q: [-pi, pi], dq: [-5, 5], th: [-pi, pi]}
agents:
  link:
    type: link
    neighbours: []
    initial: {q: 0.2, th: 0.2, dq: 1, dth: 1}
    reference: {states: {q: sin(t)}}
