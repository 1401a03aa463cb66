# The stops and resumes that a station or an operator's command knows of.

StopRecord[] records
string[] robots       # those for which it is meant; empty means all
bool is_from_station
