<?xml version="1.0"?>
<!-- The predictor alone: ros2 launch stl_predictor predictor.launch.xml model:=MODEL.json -->
<launch>
  <arg name="model" description="The path of a model file, or sumo"/>
  <arg name="namespace" default="/" description="The namespace of the node and its inputs"/>
  <arg name="params_file" default="$(find-pkg-share stl_predictor)/config/predictor.yaml"
       description="The other parameters"/>
  <arg name="ego_frame" default="base_link" description="The name of ego's own frame"/>
  <arg name="max_age" default="0.0" description="Older answers are unknown, in s. 0: no limit"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="rviz" default="false" description="Show the markers in RViz"/>

  <!-- First, here and in what includes this: without RViz, launch fails and stops nothing. -->
  <node if="$(var rviz)" pkg="rviz2" exec="rviz2" namespace="$(var namespace)"
        args="-d $(find-pkg-share stl_predictor)/config/predictor.rviz -f $(var ego_frame)">
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>

  <node pkg="stl_predictor" exec="predictor_node" namespace="$(var namespace)" output="screen">
    <param name="max_age" value="$(var max_age)"/>
    <param from="$(var params_file)"/>
    <param name="model" value="$(var model)"/>
    <param name="ego_frame" value="$(var ego_frame)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
