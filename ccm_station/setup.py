from setuptools import find_packages, setup

setup(
    name="ccm_station",
    version="0.1.0",
    description="What runs on the base station: references, recording, reports and markers.",
    license="Apache-2.0",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["*.pyi"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/ccm_station"]),
        ("share/ccm_station", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "reference = ccm_station._ros.reference_node:main",
            "recorder = ccm_station._ros.recorder_node:main",
            "test_drive = ccm_station._ros.drive_node:main",
        ]
    },
)
