"""What shapes a design that has its rate: limits, tubes and the control period."""
