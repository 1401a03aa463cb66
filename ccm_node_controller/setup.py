from setuptools import find_packages, setup

setup(
    name="ccm_node_controller",
    version="0.1.0",
    description="Geodesic feedback, the safety rules and the controller node.",
    license="Apache-2.0",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["*.pyi"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/ccm_node_controller"]),
        ("share/ccm_node_controller", ["package.xml"]),
        ("share/ccm_node_controller/launch", ["launch/robot.launch.py"]),
    ],
    install_requires=["lazy-loader", "numba", "numpy"],
    extras_require={"test": ["pytest"]},
    entry_points={"console_scripts": ["controller = ccm_node_controller._ros.node:main"]},
)
