# shellcheck shell=bash
# Sourced by scripts/sim and scripts/test: makes a virtual environment with this checkout and ROS.
# PYTHON chooses the interpreter and RRRT_VENV the folder.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# first_python CONDITION [MODULE]: print the first interpreter that has MODULE and meets CONDITION.
first_python() {
  local python
  for python in ${PYTHON:+"$PYTHON"} python3 /usr/bin/python3 python3.{14,13,12,11,10} python; do
    "$python" -c "import sys${2:+, $2}; sys.exit(not ($1))" 2>/dev/null && echo "$python" && return
  done
  return 1
}

# A sourced ROS is used through the Python that it was built for. An rclpy that lies inside some
# other virtual environment would be out of reach of ours.
if [[ -n ${ROS_DISTRO:-} ]] && ros_python=$(first_python \
  'sys.prefix == sys.base_prefix or not rclpy.__file__.startswith(sys.prefix)' rclpy); then
  venv=${RRRT_VENV:-$root/.venv-$ROS_DISTRO}
else
  ros_python=
  venv=${RRRT_VENV:-$root/.venv}
  unset _ROS_WHEELS_BOOTSTRAP_COMPLETE  # if inherited, the ROS wheels do not find their libraries
fi

# install_with EXTRAS: set up $venv, unless that was already done with the same setup.py.
install_with() {
  local extras=$1 python stamp
  stamp=$venv/installed-$({ echo "$root $extras"; cat "$root/setup.py"; } | cksum | tr -d ' ')
  [[ -e $stamp && -x $venv/bin/python ]] && return
  echo "Installing into $venv. The first time takes a minute or two." >&2

  if [[ -n $ros_python ]]; then
    echo "Using the sourced ROS 2, $ROS_DISTRO." >&2
    "$ros_python" -m venv --system-site-packages "$venv"
  else
    if ! python=$(first_python 'sys.version_info >= (3, 10)'); then
      echo "Python 3.10 or later is needed. Set PYTHON to its path." >&2
      exit 2
    fi
    [[ -x $venv/bin/pip && -x $venv/bin/python ]] || "$python" -m venv "$venv"
    if [[ $(uname -sm) == "Linux x86_64" ]]; then
      echo "No ROS 2 is sourced, so it comes from wheels." >&2
      extras=ros${extras:+,$extras}
    else
      echo "There are no ROS wheels for $(uname -sm): source a ROS 2 to run the nodes." >&2
    fi
  fi

  touch "$venv/COLCON_IGNORE"
  "$venv/bin/python" -m pip install --quiet 'pip>=23'  # older ones mix system packages into builds
  "$venv/bin/python" -m pip install --quiet --editable "$root${extras:+[$extras]}"
  touch "$stamp"
}
