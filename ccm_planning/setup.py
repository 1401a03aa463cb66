from setuptools import find_packages, setup

setup(
    name="ccm_planning",
    version="0.1.0",
    description="From rows, bags or a live path to a trajectory that the robots can follow.",
    license="Apache-2.0",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["*.pyi"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/ccm_planning"]),
        ("share/ccm_planning", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
)
