from setuptools import find_packages, setup

setup(
    name="ccm_sim",
    version="0.1.0",
    description=(
        "Plants, references, the offline closed loop, plots, markers and the simulator node."
    ),
    license="Apache-2.0",
    packages=find_packages(exclude=["test"]),
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/ccm_sim"]),
        ("share/ccm_sim", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "simulator = ccm_sim._simulator_node:main",
            "reference = ccm_sim._reference_node:main",
            "recorder = ccm_sim._recorder_node:main",
        ]
    },
)
