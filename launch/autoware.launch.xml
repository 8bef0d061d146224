<?xml version="1.0"?>
<!-- Both nodes beside a running Autoware:
     ros2 launch stl_predictor autoware.launch.xml model:=sumo map:=MAP_FOLDER/lanelet2_map.osm -->
<launch>
  <arg name="model" description="The path of a model file, or sumo"/>
  <arg name="map" default="''" description="The Lanelet2 map that Autoware drives on, or its .csv"/>
  <arg name="odometry" default="/localization/kinematic_state" description="Ego's odometry"/>
  <arg name="objects" default="/perception/object_recognition/tracking/objects"
       description="TrackedObjects, or PredictedObjects as on /perception/object_recognition/objects"/>
  <arg name="max_age" default="1.0" description="Older answers are unknown, in s. 0: no limit"/>
  <arg name="namespace" default="/" description="The namespace of both nodes"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="lead_params_file" default="$(find-pkg-share stl_predictor)/config/relative_state.yaml"
       description="The other parameters of relative_state_node"/>

  <include file="$(dirname)/predictor.launch.xml">
    <arg name="model" value="$(var model)"/>
    <arg name="max_age" value="$(var max_age)"/>
  </include>

  <node pkg="stl_predictor" exec="relative_state_node" namespace="$(var namespace)" output="screen">
    <param from="$(var lead_params_file)"/>
    <param name="source" value="autoware_objects"/>
    <param name="map" value="$(var map)"/>
    <param name="survive_bad_map" value="true"/>
    <param name="max_age" value="$(var max_age)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <remap from="ego/odometry" to="$(var odometry)"/>
    <remap from="objects" to="$(var objects)"/>
  </node>
</launch>
