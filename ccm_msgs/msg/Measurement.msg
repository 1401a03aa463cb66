# A robot's measured state.

builtin_interfaces/Time stamp  # when it was measured; zero if unknown
float64[] state                # in the order of the model's states
