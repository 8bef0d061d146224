<?xml version="1.0"?>
<!-- The predictor on a bag, until it ends:
     ros2 launch stl_predictor replay.launch.xml model:=MODEL.json bag:=BAG -->
<launch>
  <arg name="model" description="The path of a model file, or sumo"/>
  <arg name="bag" description="A bag, or a folder of bags"/>
  <arg name="map" default="" description="The path of a map. Empty: each bag's own"/>
  <arg name="speed" default="1" description="How many times faster than recorded"/>
  <arg name="namespace" default="/" description="The namespace of the node and the player"/>

  <include file="$(dirname)/end_together.launch.py"/>

  <include file="$(dirname)/predictor.launch.xml">
    <arg name="model" value="$(var model)"/>
    <arg name="use_sim_time" value="true"/>
  </include>

  <node pkg="stl_predictor" exec="stl-predictor" namespace="$(var namespace)" output="screen"
        args="play $(var bag) --speed $(var speed) --clock --wait 60 --find-lead --map=$(var map)"/>
</launch>
