# A noisy robot weaves round four walls. Each turn can be cut closer, at a risk.
system:
  model: double_integrator
  dt: 0.2
  max_accel: 3.0
  max_speed: 1.0
  process_noise: [0.0004, 0.004, 0.0004, 0.004]
sensors:
  - {type: position, noise: 0.01}
robot_radius: 0.25
start: {position: [1.0, 2.0], covariance: 0.0025}
goal: {position: [13.0, 2.0], radius: 0.8}
world:
  bounds: {x: [-1.0, 15.0], y: [0.0, 4.0]}
  obstacles:
    - {type: box, center: [3.4, 1.15], size: [0.3, 2.3]}
    - {type: box, center: [5.8, 2.85], size: [0.3, 2.3]}
    - {type: box, center: [8.2, 1.15], size: [0.3, 2.3]}
    - {type: box, center: [10.6, 2.85], size: [0.3, 2.3]}
risk: {collision_probability: 0.05}
