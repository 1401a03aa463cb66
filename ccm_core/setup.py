from setuptools import find_packages, setup

setup(
    name="ccm_core",
    version="0.1.0",
    description=(
        "Polynomial tables, the design and its file, and errors: what the ccm packages share."
    ),
    license="Apache-2.0",
    packages=find_packages(exclude=["test"]),
    package_data={"ccm_core._ros": ["udp_only.xml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/ccm_core"]),
        ("share/ccm_core", ["package.xml"]),
    ],
    install_requires=["numpy"],
    extras_require={"test": ["pytest"]},
)
