# Every parameter of predictor_node, at its default.
# Keep the wildcard: a value under the node's own name can beat the launch file's `model`.
# A `max_age` here would replace the launch file's.
/**:
  ros__parameters:
    model: ""                 # The path of a model file, or sumo for the model that is shipped.
    autostart: true           # Configure and activate at start, with no lifecycle manager.
    timeout: 0.0              # s. Older input is stale. 0: 0.5 s or five periods if longer.
    gap: 0.0                  # s. A longer jump in the stamps starts an episode. 0: twice timeout.
    # max_age: 0.0            # s. A step further from the node's clock is unknown. 0: no limit.
    ego_frame: ""             # What ego's own frame is called here, if not as in training.
    crossing_threshold: -1.0  # Answer crossing above this probability. Negative: the model's own.
    clear_threshold: -1.0     # Answer clear below this probability. Negative: the model's own.
    miss_cost: 1.0            # How many false alarms a missed crossing is worth.
