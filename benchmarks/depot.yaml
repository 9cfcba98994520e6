# A 0.5 m wide indoor robot with 8 cm position fixes. Each benchmark gives it a map.
system:
  model: double_integrator
  dt: 0.2
  max_accel: 1.5
  max_speed: 1.0
  process_noise: [0.0001, 0.0009, 0.0001, 0.0009]
sensors:
  - {type: position, noise: 0.0064}
robot_radius: 0.25
start: {position: [2.0, 2.0], covariance: 0.0025}
goal: {position: [28.5, 8.5], radius: 0.6}
risk: {measure: cvar, level: 0.95, margin: 0.05}
epsilon: {confidence: 0.95}
