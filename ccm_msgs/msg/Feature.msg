# A variable of an agent's polynomials: (function(x[state]) - centre) / scale.

uint8 IDENTITY=0
uint8 SIN=1
uint8 COS=2

uint16 state
uint8 function
float64 centre
float64 scale
