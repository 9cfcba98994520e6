"""Build rrrt_ros with colcon or with pip."""

from glob import glob

from setuptools import find_packages, setup

PACKAGE = "rrrt_ros"
NODES = ("planner", "estimator", "monitor", "controller", "simulator")

setup(
    name=PACKAGE,
    version="0.1.0",
    description="Navigation that plans with the Kalman filter's uncertainty (R-RRT*)",
    license="Apache-2.0",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={PACKAGE: ["py.typed", "scenario/template.yaml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml", "LICENSE"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.py")),
        (f"share/{PACKAGE}/config", glob("config/*.*")),
        (f"share/{PACKAGE}/config/maps", glob("config/maps/*")),
        (f"share/{PACKAGE}/config/scenarios", glob("config/scenarios/*")),
    ],
    python_requires=">=3.10",
    install_requires=[
        "matplotlib>=3.5",
        "numpy>=1.21",
        "Pillow>=9.0",
        "PyYAML>=5.4",
        "scipy>=1.8",
        "tqdm",
    ],
    extras_require={
        # Community wheels for a machine without ROS. On a robot, ROS comes from the distribution.
        "ros": ["ros-jazzy-rclpy[fastrtps]", "ros-jazzy-common-interfaces"],
        "test": ["dask[distributed]", "hypothesis", "pytest", "pytest-xdist>=3.2"],
        "lint": ["mypy", "ruff", "types-PyYAML", "types-tqdm"],
    },
    entry_points={
        "console_scripts": [
            f"rrrt = {PACKAGE}.cli.main:main",
            *(f"{node} = {PACKAGE}.ros.process.executables:{node}" for node in NODES),
        ],
    },
)
