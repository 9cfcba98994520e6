# A noisy robot, with fixes at half its rate, has a 1 m door ahead and a 2 m one out of its way.
system:
  model: double_integrator
  dt: 0.2
  max_accel: 3.0
  max_speed: 1.0
  process_noise: [0.0004, 0.004, 0.0004, 0.004]
sensors:
  - {type: position, noise: 0.005, rate: 2.5}
robot_radius: 0.25
start: {position: [1.5, 1.5], covariance: 0.0025}
goal: {position: [8.5, 3.0], radius: 0.8}
world:
  bounds: {x: [0.0, 10.0], y: [0.0, 8.0]}
  obstacles:
    - {type: box, center: [5.0, 0.9], size: [0.3, 1.8]}
    - {type: box, center: [5.0, 4.4], size: [0.3, 3.2]}
risk: {collision_probability: 0.05}
