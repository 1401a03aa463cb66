# A matrix of polynomials, as a list of terms. Its shape and variables follow from its use.
# Term k adds coefficients[k] * prod_v feature_v ^ exponents[k * feature count + v]
# to the entry (rows[k], columns[k]).

uint16[] rows
uint16[] columns
uint16[] exponents
float64[] coefficients
