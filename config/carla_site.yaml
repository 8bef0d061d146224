# Where `stl-predictor collect --site config/carla_site.yaml` runs the scenario. The drives are
# shared equally among the entries.
#
# map:       the map to load.
# crosswalk: [x, y, z] in CARLA's own coordinates, on a road with two lanes that run the same way,
#            such as [-78.2, -126.9, 0.0] in Town03. Without it, every site of the map is used.
#
# `stl-predictor collect --list-sites Town03.xodr` prints a file like this one, with each site.
sites:
- map: Town03
- map: Town05
- map: Town10HD_Opt
