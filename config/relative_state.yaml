# Every parameter of relative_state_node, at its default.
# Keep the wildcard: a value under the node's own name can beat the launch file's `source`.
/**:
  ros__parameters:
    source: odometry        # odometry, carla_objects or autoware_objects.
    map: ""                 # The path of a map, for the channels that need one.
    survive_bad_map: false  # If it cannot be read, stay and tell the predictor why.
    max_age: 0.0            # s. Skip a backlog to keep within this. 0: only in wall-clock time.
    timeout: 0.5            # s. How old ego's state may be, and how long the lead may be missing.
    max_distance: 60.0      # m. How far ahead a new lead may be.
    max_offset: 5.5         # m. How far to either side a new lead may be.
    min_speed: 0.5          # m/s. How fast a new lead must drive in ego's direction.
    margin: 2.0             # m. How much nearer a rival must be, and how far the lead may stray.
