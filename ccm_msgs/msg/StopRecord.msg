# What is known of one source's stops. A stop stands while `made` exceeds `ended`.
# Two records of one source combine by taking the larger of each count, in any order.

string source  # unique to a process, a publisher or one protective stop
string kind    # fleet, publisher (a true on /ccm/halt), robot or protective
string owner   # who that is, for people

int64 made     # the count of the source's latest stop
int64 ended    # the highest count that a resume has named
float64 age    # s since the latest stop was made, at least
bool at_start  # the resume says that a robot which has lost its place stands at its start
