"""The names under which the context message says where things are, in the world frame."""

EGO_PLACE = ("ego_x", "ego_y", "ego_z", "ego_yaw")
LEAD_PLACE = ("lead_x", "lead_y", "lead_z", "lead_yaw")
CROSSWALK_PLACE = ("crosswalk_x", "crosswalk_y", "crosswalk_z")
