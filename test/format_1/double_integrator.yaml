# The files in this folder are in format 1, which every later version has to open. Do not edit them.
format: 1
frame_id: floor_1
system:
  model: double_integrator
  dt: 0.25
  max_accel: 2.0
  max_speed: 0.75
  process_noise: [0.0001, 0.0002, 0.0001, 0.0002]
  process_bias: [0.0, 0.001, 0.0, 0.0]
sensors:
  - {type: position, noise: 0.001, bias: [0.1, 0.0], rate: 2.0, topic: gps}
  - {type: velocity, noise: [0.001, 0.002]}
  - {type: range, beacon: [5.0, 5.0], noise: 0.01, max_range: 4.0, bias: 0.1}
base: {type: differential, offset: 0.25, max_speed: 1.0, max_turn_rate: 3.0}
robot_radius: 0.125
start: {position: [1.5, 1.5], covariance: 0.001}
goal: {position: [8.5, 1.5], radius: 0.8, stop: false}
world:
  bounds: {x: [0.0, 10.0]}
  obstacles:
    - {type: circle, center: [4.0, 1.5], radius: 0.5}
    - {type: box, center: [4.0, 6.0], size: [2.0, 0.5], yaw: 0.5}
    - {type: polygon, points: [[6.0, -3.0], [8.0, -3.0], [7.0, -2.0]]}
  keep_in:
    - {type: circle, center: [5.0, 2.0], radius: 7.0}
  map: map.yaml
  allow_unknown: true
risk: {measure: var, level: 0.99, margin: 0.05}
epsilon: {confidence: 0.9}
ball: position
cost: {time: 2.0, distance: 0.5, effort: 0.1}
control: {feedback: lqr, state_weight: [10.0, 1.0, 10.0, 1.0], input_weight: 2.0, reserve: 0.4}
planner:
  iterations: 500
  max_iterations: 5000
  time_limit: 5.0
  uniform_share: 0.3
  covariance: filtered
