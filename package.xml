<?xml version="1.0"?>
<package format="3">
  <name>stl_predictor</name>
  <version>0.1.0</version>
  <description>Learns Signal Temporal Logic formulas from recorded drives and runs them live to predict pedestrian crossings.</description>
  <maintainer email="maintainers@stl-predictor.example">stl_predictor maintainers</maintainer>
  <license>Apache-2.0</license>

  <!-- The nodes and their launch files. -->
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>launch_xml</exec_depend>
  <exec_depend>lifecycle_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>

  <!-- The commands and RViz, which a car can leave out. -->
  <exec_depend condition="$STL_PREDICTOR_NODES_ONLY != 1">python3-dateutil</exec_depend>
  <exec_depend condition="$STL_PREDICTOR_NODES_ONLY != 1">python3-jinja2</exec_depend>
  <exec_depend condition="$STL_PREDICTOR_NODES_ONLY != 1">python3-joblib</exec_depend>
  <exec_depend condition="$STL_PREDICTOR_NODES_ONLY != 1">python3-lark-parser</exec_depend>
  <exec_depend condition="$STL_PREDICTOR_NODES_ONLY != 1">python3-matplotlib</exec_depend>
  <exec_depend condition="$STL_PREDICTOR_NODES_ONLY != 1">python3-numba</exec_depend>
  <exec_depend condition="$STL_PREDICTOR_NODES_ONLY != 1">python3-openpyxl</exec_depend>
  <exec_depend condition="$STL_PREDICTOR_NODES_ONLY != 1">python3-pil</exec_depend>
  <exec_depend condition="$STL_PREDICTOR_NODES_ONLY != 1">python3-pyproj</exec_depend>
  <exec_depend condition="$STL_PREDICTOR_NODES_ONLY != 1">python3-rich</exec_depend>
  <exec_depend condition="$STL_PREDICTOR_NODES_ONLY != 1">python3-rosbags-pip</exec_depend>
  <exec_depend condition="$STL_PREDICTOR_NODES_ONLY != 1">python3-scipy</exec_depend>
  <exec_depend condition="$STL_PREDICTOR_NODES_ONLY != 1">python3-sklearn</exec_depend>
  <exec_depend condition="$STL_PREDICTOR_NODES_ONLY != 1">python3-yaml</exec_depend>
  <exec_depend condition="$STL_PREDICTOR_NODES_ONLY != 1">rviz2</exec_depend>
  <!-- rosdep has no key for mcap alone. This one installs it, with lz4 and zstandard. -->
  <exec_depend condition="$STL_PREDICTOR_NODES_ONLY != 1">mcap-ros2-support</exec_depend>

  <test_depend condition="$STL_PREDICTOR_NODES_ONLY != 1">python3-hypothesis</test_depend>
  <test_depend condition="$STL_PREDICTOR_NODES_ONLY != 1">python3-msgpack</test_depend>
  <test_depend condition="$STL_PREDICTOR_NODES_ONLY != 1">python3-pandas</test_depend>
  <test_depend condition="$STL_PREDICTOR_NODES_ONLY != 1">python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
