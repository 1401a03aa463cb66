<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>ccm_synthesis</name>
  <version>0.1.0</version>
  <description>From a model file to a proved design, and the synthesis node.</description>
  <maintainer email="maintainers@ccm.invalid">The ccm maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>ccm_core</exec_depend>
  <exec_depend>ccm_model</exec_depend>
  <exec_depend>ccm_msgs</exec_depend>
  <exec_depend>ccm_node_controller</exec_depend>
  <exec_depend>ccm_planning</exec_depend>
  <exec_depend>ccm_proof</exec_depend>
  <exec_depend>python3-cvxpy-pip</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-sympy</exec_depend>
  <exec_depend>python3-threadpoolctl</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>

  <test_depend>python3-hypothesis</test_depend>
  <test_depend>python3-pytest</test_depend>

  <member_of_group>ccm_packages</member_of_group>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
