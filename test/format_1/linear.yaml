system:
  model: linear
  dt: 1.0
  A: [[1.0, 0.0], [0.0, 1.0]]
  B: [[1.0, 0.0], [0.0, 1.0]]
  position: [1, 0]
  input_bounds: [[-1.0, 2.0], [-1.0, 1.0]]
  state_bounds: [[-5.0, 5.0], [-.inf, 20.0]]
  process_noise: 0.001
sensors:
  - {type: linear, C: [[1.0, 0.0], [0.0, 1.0]], noise: [[0.01, 0.002], [0.002, 0.02]]}
start: {mean: [0.0, 1.0]}
goal: {position: [4.0, 0.0], radius: 1.0}
world:
  bounds: {x: [0.0, 6.0], y: [-2.0, 2.0]}
risk: {measure: mean_variance, weight: 0.5}
epsilon: {zeta: 0.05, power: 2, max: 0.2}
ball: state
control: {feedback: none}
