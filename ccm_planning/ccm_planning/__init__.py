"""From the rows of a file, a bag or a live path to a trajectory that the robots can follow.

A path passes through six stages, each in a folder that imports only the earlier ones:

1. `_io` reads files, tables and bags, and gives each agent its rows.
2. `_clean` removes noise and outliers, checks headings, and repeats laps.
3. `_fit` fits curves and motions to the rows.
4. `_retime` gives times to waypoints, and slows a motion that would exceed a limit.
5. `_complete` works out the states and inputs that the reference leaves out.
6. `_validate` checks the result against the ranges, the other robots and the file.

Start at `_planner.references_of`. It calls `_pipelines`, which run the stages in one way for
wheeled robots and in a general way for all others. `_common` holds what the stages share, and
`_online` replans while the fleet runs.
"""
