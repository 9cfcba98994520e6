"""Reading YAML as people write it, and writing files atomically."""

from rrrt_ros.files.output import check_writable, write_atomically, write_json

__all__ = ["check_writable", "write_atomically", "write_json"]
