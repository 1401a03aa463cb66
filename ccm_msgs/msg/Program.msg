# Arithmetic steps. The registers are the variables, then the constants, then each step's value.

uint8 ADD=0
uint8 MULTIPLY=1
uint8 POWER=2
uint8 SIN=3
uint8 COS=4
uint8 TANH=5
uint8 ATAN=6
uint8 EXP=7
uint8 LOG=8
uint8 ABS=9
uint8 SIGN=10
uint8 PI=11

float64[] constants
uint32[] steps    # three for each: the operation and two earlier registers; 0 for one not taken
uint32[] results  # registers
