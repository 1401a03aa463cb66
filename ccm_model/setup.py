from setuptools import find_packages, setup

setup(
    name="ccm_model",
    version="0.1.0",
    description="A model file, and the network that it describes.",
    license="Apache-2.0",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["*.pyi"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/ccm_model"]),
        ("share/ccm_model", ["package.xml"]),
    ],
    install_requires=["lazy-loader", "numba", "numpy", "pyyaml", "sympy"],
    extras_require={"test": ["pytest"]},
)
