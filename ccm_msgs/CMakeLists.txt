cmake_minimum_required(VERSION 3.20)
project(ccm_msgs)

find_package(ament_cmake REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rosidl_default_generators REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  action/Synthesize.action
  msg/AgentMetric.msg
  msg/AgentState.msg
  msg/Body.msg
  msg/Channel.msg
  msg/Command.msg
  msg/Equations.msg
  msg/Feature.msg
  msg/Guidance.msg
  msg/Measurement.msg
  msg/MetricShare.msg
  msg/Motion.msg
  msg/NeighbourGain.msg
  msg/Peer.msg
  msg/Plan.msg
  msg/PolynomialMatrix.msg
  msg/Premises.msg
  msg/Program.msg
  msg/Reference.msg
  msg/RelayedState.msg
  msg/ReverseLaw.msg
  msg/ServedDesign.msg
  msg/SpeedRate.msg
  msg/Standing.msg
  msg/Station.msg
  msg/StopRecord.msg
  msg/Stops.msg
  srv/Synthesize.srv
  DEPENDENCIES builtin_interfaces
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
