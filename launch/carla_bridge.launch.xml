<?xml version="1.0"?>
<!-- Both nodes beside a running carla-ros-bridge, whose ego has the odom and objects pseudo sensors:
     ros2 launch stl_predictor carla_bridge.launch.xml model:=sumo -->
<launch>
  <arg name="model" description="The path of a model file, or sumo"/>
  <arg name="map" default="''" description="The path of a map. Empty: the town's, from /carla/map"/>
  <arg name="role_name" default="ego_vehicle" description="Ego's name in the bridge"/>
  <arg name="lead_role_name" default="lead_vehicle" description="The lead's, for source:=odometry"/>
  <arg name="source" default="carla_objects" description="carla_objects or odometry"/>
  <arg name="max_age" default="1.0" description="Older answers are unknown, in s. 0: no limit"/>
  <arg name="namespace" default="/" description="The namespace of both nodes"/>
  <arg name="lead_params_file" default="$(find-pkg-share stl_predictor)/config/relative_state.yaml"
       description="The other parameters of relative_state_node"/>

  <include file="$(dirname)/predictor.launch.xml">
    <arg name="model" value="$(var model)"/>
    <arg name="max_age" value="$(var max_age)"/>
    <arg name="ego_frame" value="$(var role_name)"/>
    <arg name="use_sim_time" value="true"/>
  </include>

  <node pkg="stl_predictor" exec="relative_state_node" namespace="$(var namespace)" output="screen">
    <param from="$(var lead_params_file)"/>
    <param name="source" value="$(var source)"/>
    <param name="map" value="$(var map)"/>
    <param name="survive_bad_map" value="true"/>
    <param name="max_age" value="$(var max_age)"/>
    <param name="use_sim_time" value="true"/>
    <remap from="ego/odometry" to="/carla/$(var role_name)/odometry"/>
    <remap from="lead/odometry" to="/carla/$(var lead_role_name)/odometry"/>
    <remap from="objects" to="/carla/$(var role_name)/objects"/>
    <remap from="opendrive_map" to="/carla/map"/>
  </node>
</launch>
