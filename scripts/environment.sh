# shellcheck shell=bash
# Sourced by scripts/sim and scripts/test: makes a virtual environment with this checkout and ROS.
# PYTHON chooses the interpreter and RRRT_VENV the folder.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${RRRT_VENV:-$root/.venv${ROS_DISTRO:+-$ROS_DISTRO}}
unset _ROS_WHEELS_BOOTSTRAP_COMPLETE  # if inherited, it stops the ROS wheels finding their libraries

# first_python CODE: print the first interpreter that runs CODE without an error.
first_python() {
  local python
  for python in ${PYTHON:+"$PYTHON"} python3 /usr/bin/python3 python3.{14,13,12,11,10} python; do
    "$python" -c "$1" 2>/dev/null && echo "$python" && return
  done
  return 1
}

fail() {
  echo "$1" >&2
  exit 2
}

# install_with EXTRAS: set up $venv, unless that was already done with the same setup.py.
install_with() {
  local extras=$1 python stamp
  stamp=$venv/installed-$({ echo "$root $extras"; cat "$root/setup.py"; } | cksum | tr -d ' ')
  [[ -e $stamp && -x $venv/bin/python ]] && return
  echo "Setting up $venv. This is done once, and takes a minute or two." >&2

  if [[ -n ${ROS_DISTRO:-} ]]; then
    python=$(first_python 'import rclpy') ||
      fail "ROS $ROS_DISTRO is sourced, but no Python here imports rclpy. Set PYTHON to the one that does."
    "$python" -m venv --system-site-packages "$venv"
  else
    python=$(first_python 'import sys; sys.exit(sys.version_info < (3, 10))') ||
      fail "Python 3.10 or later is needed. Set PYTHON to its path."
    [[ -x $venv/bin/pip ]] || "$python" -m venv "$venv"
    if [[ $(uname -sm) == "Linux x86_64" ]]; then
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
