"""What ccm's nodes share. Only nodes import this, so the rest of ccm_core needs no ROS."""
