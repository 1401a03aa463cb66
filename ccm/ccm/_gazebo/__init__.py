"""Finding, installing and running the Gazebo program."""
