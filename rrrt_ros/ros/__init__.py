"""The five nodes and their messages. Nothing outside this package imports ROS."""

from rrrt_ros.threads import use_one_blas_thread

use_one_blas_thread()  # before any of these modules imports numpy
