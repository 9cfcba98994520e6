# The course and the settings of turtlebot, with cheap parts: the base answers late and misses its
# commands, the odometry drifts, and the laser is noisy and slow. To see the two side by side:
#   rrrt sim turtlebot --beside turtlebot_cheap --plot parts.gif
system:
  model: differential_drive
  dt: 0.1
  max_speed: 0.46
  max_reverse_speed: 0.2
  max_turn_rate: 1.9
  max_accel: 0.9
  max_turn_accel: 3.0
  lag: 0.3
  command_error: 0.25
sensors:
  - {type: odometry, topic: odom, drift: 0.08}
  - {type: scan, topic: scan, noise: 0.0025, rate: 5, max_range: 10.0, pose: [-0.04, 0, 0]}
robot_radius: 0.17
start: {position: [1.0, 1.2], yaw: 0.0, covariance: [0.0004, 0.0004, 0.0004]}
goal: {position: [8.8, 1.4], radius: 0.25}
world: {map: ../maps/flat.yaml}
risk: {collision_probability: 0.01}
simulation:
  people: 2
  unmapped:
    - {type: box, center: [2.9, 1.3], size: [0.5, 0.5], yaw: 0.5}  # an armchair
    - {type: box, center: [3.45, 4.8], size: [0.8, 1.8]}           # a sofa
    - {type: circle, center: [0.4, 2.8], radius: 0.2}              # a plant
    - {type: circle, center: [7.3, 1.5], radius: 0.18}             # a stool
    - {type: circle, center: [7.6, 3.0], radius: 0.04}             # the legs of a table
    - {type: circle, center: [8.4, 3.0], radius: 0.04}
    - {type: circle, center: [7.6, 3.8], radius: 0.04}
    - {type: circle, center: [8.4, 3.8], radius: 0.04}
