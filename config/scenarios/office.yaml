# A 0.4 m wide holonomic robot with 3 cm position fixes crosses an office floor. The hatch into the
# last room is wider than the robot but too narrow for its uncertainty, so it takes the far door.
system:
  model: double_integrator
  dt: 0.2
  max_accel: 1.5
  max_speed: 1.0
  process_noise: [0.00002, 0.0002, 0.00002, 0.0002]
sensors:
  - {type: position, noise: 0.0009}
robot_radius: 0.2
start: {position: [1.3, 1.6], covariance: 0.0004}
goal: {position: [14.3, 10.8], radius: 0.4}
world:
  map: ../maps/office.yaml
risk: {measure: cvar, level: 0.95, margin: 0.05}
epsilon: {confidence: 0.95}
