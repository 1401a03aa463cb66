# The proved design whose shares are being served, and the model that it is for.

string design_id
string model         # the text of the model file
string[] file_names  # reference files that the model names
string[] file_texts
float64[] tubes      # the proved radius of every agent's states in turn; empty if there are none
string station       # the id of the station that serves it
