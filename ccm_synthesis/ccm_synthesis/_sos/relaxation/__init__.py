"""From a polynomial matrix inequality to semidefinite constraints, and back to a certificate."""
