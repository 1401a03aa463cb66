from setuptools import find_packages, setup

setup(
    name="ccm_proof",
    version="0.1.0",
    description="The checker: from a design and its model to a verdict. It has no solver.",
    license="Apache-2.0",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["*.pyi"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/ccm_proof"]),
        ("share/ccm_proof", ["package.xml"]),
    ],
    install_requires=["lazy-loader", "numba", "numpy", "scipy", "sympy"],
    extras_require={"test": ["pytest"]},
)
