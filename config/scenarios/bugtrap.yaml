# A trap whose way out leads away from the goal. Its dimensions and the robot's limits are from
# Dynobench (github.com/quimortiz/dynobench, MIT licence). The noise is ours.
system:
  model: double_integrator
  dt: 0.1
  max_accel: 2.0
  max_speed: 0.5
  process_noise: [0.000004, 0.0001, 0.000004, 0.0001]
sensors:
  - {type: position, noise: 0.0009}
robot_radius: 0.1
start: {position: [3.8, 3.0], covariance: 0.0001}
goal: {position: [5.2, 3.0], radius: 0.25}
world:
  bounds: {x: [0.0, 6.0], y: [0.0, 6.0]}
  obstacles:
    - {type: box, center: [4.5, 3.0], size: [0.2, 3.2]}
    - {type: box, center: [3.0, 1.5], size: [3.2, 0.2]}
    - {type: box, center: [3.0, 4.5], size: [3.2, 0.2]}
    - {type: box, center: [1.5, 4.05], size: [0.2, 1.1]}
    - {type: box, center: [1.5, 1.95], size: [0.2, 1.1]}
risk: {measure: cvar, level: 0.95, margin: 0.02}
epsilon: 0.01
