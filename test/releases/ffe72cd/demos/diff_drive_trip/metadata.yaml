rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 2214697800
  files:
  - duration:
      nanoseconds: 2214697800
    message_count: 442
    path: diff_drive_trip.mcap
    starting_time:
      nanoseconds_since_epoch: 1797821993741866897
  message_count: 442
  relative_file_paths:
  - diff_drive_trip.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1797821993741866897
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 21
    topic_metadata:
      name: /clock
      offered_qos_profiles: ''
      serialization_format: cdr
      type: rosgraph_msgs/msg/Clock
      type_description_hash: 
        RIHS01_692f7a66e93a3c83e71765d033b60349ba68023a8c689a79e48078bcb5c58564
  - message_count: 7
    topic_metadata:
      name: /diagnostics
      offered_qos_profiles: ''
      serialization_format: cdr
      type: diagnostic_msgs/msg/DiagnosticArray
      type_description_hash: 
        RIHS01_5a8a36efb05fb25070fa0fb3810290c0e6cd4862b54a8fb975a1ee8dc55a333e
  - message_count: 1
    topic_metadata:
      name: /robot1/metric
      offered_qos_profiles: ''
      serialization_format: cdr
      type: ccm_msgs/msg/MetricShare
      type_description_hash: 
        RIHS01_f3b00a42372d95b3dafab9026775338dae11d72adf4ca1eea21929b661f34d80
  - message_count: 21
    topic_metadata:
      name: /robot1/reference
      offered_qos_profiles: ''
      serialization_format: cdr
      type: ccm_msgs/msg/Reference
      type_description_hash: 
        RIHS01_5015a7f90fe7423a28e27a23e519f9a74f7d2eebaae01f2248d076cd386efffb
  - message_count: 21
    topic_metadata:
      name: /robot1/state
      offered_qos_profiles: ''
      serialization_format: cdr
      type: ccm_msgs/msg/AgentState
      type_description_hash: 
        RIHS01_2bbef5d8a412373ba21a47dc7c7989a5412b46bd00c75b6826467e7ec83a59e5
  - message_count: 29
    topic_metadata:
      name: /robot1/command
      offered_qos_profiles: ''
      serialization_format: cdr
      type: ccm_msgs/msg/Command
      type_description_hash: 
        RIHS01_6714f1650a38b864205f493d91f7abf89fe34c31c591fa6bfa11221b52dc39a1
  - message_count: 29
    topic_metadata:
      name: /robot1/cmd_vel
      offered_qos_profiles: ''
      serialization_format: cdr
      type: geometry_msgs/msg/TwistStamped
      type_description_hash: 
        RIHS01_5f0fcd4f81d5d06ad9b4c4c63e3ea51b82d6ae4d0558f1d475229b1121db6f64
  - message_count: 1
    topic_metadata:
      name: /robot2/metric
      offered_qos_profiles: ''
      serialization_format: cdr
      type: ccm_msgs/msg/MetricShare
      type_description_hash: 
        RIHS01_f3b00a42372d95b3dafab9026775338dae11d72adf4ca1eea21929b661f34d80
  - message_count: 21
    topic_metadata:
      name: /robot2/reference
      offered_qos_profiles: ''
      serialization_format: cdr
      type: ccm_msgs/msg/Reference
      type_description_hash: 
        RIHS01_5015a7f90fe7423a28e27a23e519f9a74f7d2eebaae01f2248d076cd386efffb
  - message_count: 21
    topic_metadata:
      name: /robot2/state
      offered_qos_profiles: ''
      serialization_format: cdr
      type: ccm_msgs/msg/AgentState
      type_description_hash: 
        RIHS01_2bbef5d8a412373ba21a47dc7c7989a5412b46bd00c75b6826467e7ec83a59e5
  - message_count: 53
    topic_metadata:
      name: /robot2/command
      offered_qos_profiles: ''
      serialization_format: cdr
      type: ccm_msgs/msg/Command
      type_description_hash: 
        RIHS01_6714f1650a38b864205f493d91f7abf89fe34c31c591fa6bfa11221b52dc39a1
  - message_count: 53
    topic_metadata:
      name: /robot2/cmd_vel
      offered_qos_profiles: ''
      serialization_format: cdr
      type: geometry_msgs/msg/TwistStamped
      type_description_hash: 
        RIHS01_5f0fcd4f81d5d06ad9b4c4c63e3ea51b82d6ae4d0558f1d475229b1121db6f64
  - message_count: 1
    topic_metadata:
      name: /robot3/metric
      offered_qos_profiles: ''
      serialization_format: cdr
      type: ccm_msgs/msg/MetricShare
      type_description_hash: 
        RIHS01_f3b00a42372d95b3dafab9026775338dae11d72adf4ca1eea21929b661f34d80
  - message_count: 21
    topic_metadata:
      name: /robot3/reference
      offered_qos_profiles: ''
      serialization_format: cdr
      type: ccm_msgs/msg/Reference
      type_description_hash: 
        RIHS01_5015a7f90fe7423a28e27a23e519f9a74f7d2eebaae01f2248d076cd386efffb
  - message_count: 21
    topic_metadata:
      name: /robot3/state
      offered_qos_profiles: ''
      serialization_format: cdr
      type: ccm_msgs/msg/AgentState
      type_description_hash: 
        RIHS01_2bbef5d8a412373ba21a47dc7c7989a5412b46bd00c75b6826467e7ec83a59e5
  - message_count: 29
    topic_metadata:
      name: /robot3/command
      offered_qos_profiles: ''
      serialization_format: cdr
      type: ccm_msgs/msg/Command
      type_description_hash: 
        RIHS01_6714f1650a38b864205f493d91f7abf89fe34c31c591fa6bfa11221b52dc39a1
  - message_count: 29
    topic_metadata:
      name: /robot3/cmd_vel
      offered_qos_profiles: ''
      serialization_format: cdr
      type: geometry_msgs/msg/TwistStamped
      type_description_hash: 
        RIHS01_5f0fcd4f81d5d06ad9b4c4c63e3ea51b82d6ae4d0558f1d475229b1121db6f64
  - message_count: 21
    topic_metadata:
      name: /robot2/odom
      offered_qos_profiles: ''
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: 
        RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 21
    topic_metadata:
      name: /robot1/odom
      offered_qos_profiles: ''
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: 
        RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 21
    topic_metadata:
      name: /robot3/odom
      offered_qos_profiles: ''
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: 
        RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  version: 8
