from glob import glob

from setuptools import find_packages, setup

setup(
    name="ccm",
    version="0.1.0",
    description=(
        "Proved distributed control of networked robots: the command line and launch files."
    ),
    license="Apache-2.0",
    packages=find_packages(exclude=["test"]),
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/ccm"]),
        ("share/ccm", ["package.xml"]),
        ("share/ccm/launch", glob("launch/*.*")),
        ("share/ccm/examples", glob("examples/*.*")),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={"console_scripts": ["ccm = ccm._cli:main"]},
)
