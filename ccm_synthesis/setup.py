from setuptools import find_packages, setup

setup(
    name="ccm_synthesis",
    version="0.1.0",
    description="From a model file to a proved design, and the synthesis node.",
    license="Apache-2.0",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["*.pyi"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/ccm_synthesis"]),
        ("share/ccm_synthesis", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={"console_scripts": ["synthesis = ccm_synthesis._ros.node:main"]},
)
