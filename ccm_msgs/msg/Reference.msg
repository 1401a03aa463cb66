# Where a robot should be now. Over the fleet, references must be a solution of the model.

builtin_interfaces/Time stamp  # the time that it is for; zero if unknown
float64[] state                # x*, in the order of the model's states
float64[] input                # u*, in the order of the model's inputs; empty means zero
Plan[<=1] plan                 # from ccm's station; your own planner leaves it empty
