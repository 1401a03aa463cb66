from setuptools import find_packages, setup

setup(
    name="ccm_sim",
    version="0.1.0",
    description="The plants, the simulator node and the offline closed loop.",
    license="Apache-2.0",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["*.pyi"], "ccm_sim._gazebo": ["relay.cc"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/ccm_sim"]),
        ("share/ccm_sim", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "simulator = ccm_sim._ros.simulator_node:main",
            "bases = ccm_sim._ros.bases_node:main",
            # Released under this package's name.
            "reference = ccm_station.internal_ros:run_reference_node",
            "recorder = ccm_station.internal_ros:run_recorder_node",
        ]
    },
)
