# The names in rrrt_ros.__all__ of version 0.1.0, each with the arguments of a call to it, its
# attributes and its methods. A default of ... is one that cannot be written as a literal.
RrrtError:
InputError:
PlanningError:
StartBlocked:
GoalBlocked:
GoalTooSmall:
  call: (message, radius=...)
  attributes: radius
GoalUnreachable:
NoPlanFound:
Belief:
  call: (mean, covariance)
  attributes: covariance mean
Control:
  call: (feedback='lqr', state_weight=None, input_weight=None, reserve=0.5)
  attributes: feedback input_weight reserve state_weight
  weights: (system)
LinearSensor:
  call: (C, noise, bias=None, rate=None, topic=None, kind='linear')
  attributes: C bias kind noise rate size state_size topic
  expected: (states)
  jacobian: (states)
  leeway: (states)
  most_information: ()
  period: (dt)
  sees: (states)
RangeSensor:
  call: (system, beacon, noise, max_range=..., bias=None, rate=None, topic=None)
  attributes: beacon bias kind max_range noise rate size state_size topic
  expected: (states)
  jacobian: (states)
  leeway: (states)
  most_information: ()
  period: (dt)
  sees: (states)
position_sensor:
  call: (system, noise, **options)
velocity_sensor:
  call: (system, noise, **options)
LinearSystem:
  call: (A, B, dt, process_noise, position, input_bounds, process_bias=None, state_bounds=None,
    velocity=None, max_speed=...)
  attributes: A B dt input_bounds input_size max_speed position process_bias process_noise
    state_bounds state_size velocity
  at_rest: (position)
  braking_input: (states)
  clip: (inputs)
  position_covariance: (covariances)
  positions: (states)
  step: (state, applied)
double_integrator:
  call: (dt, max_accel, max_speed, process_noise, process_bias=None)
load_map:
  call: (path)
OccupancyMap:
  call: (cells, resolution, origin=(0.0, 0.0, 0.0))
  attributes: cells origin resolution
  corners: ()
Box:
  call: (center, size, yaw=0.0)
  attributes: center convex parameters points size yaw
  distance: (points)
  distances: (parameters, x, y)
  extent: ()
Circle:
  call: (center, radius)
  attributes: center convex parameters radius
  distance: (points)
  distances: (parameters, x, y)
  extent: ()
Polygon:
  call: (points)
  attributes: convex parameters points
  distance: (points)
  distances: (parameters, x, y)
  extent: ()
Constraint:
  call: (distance, lipschitz=1.0, name='')
  attributes: distance lipschitz name
World:
  call: (bounds=None, obstacles=(), keep_in=(), map=None, allow_unknown=False, constraints=())
  attributes: allow_unknown bounds constraints enclosure fields keep_in map obstacles
  distance: (points)
  extent: ()
Confidence:
  call: (level)
  attributes: follows_deviation level
  terms: (steps, scales)
Constant:
  call: (value)
  attributes: follows_deviation value
  terms: (steps, scales)
Growing:
  call: (zeta, power=1.0, max=...)
  attributes: follows_deviation max power zeta
  terms: (steps, scales)
Goal:
  call: (position, radius, stop=True)
  attributes: position radius stop
CVaR:
  call: (level)
  attributes: factor level
  convex: (sigma)
  lipschitz: (sigma)
  of_distance: (offset, sigma, isotropic)
  of_length: (offset)
  of_negative_length: (offset)
  of_samples: (loss)
  outside_disc: (radius, sigma)
Expectation:
  call: ()
  attributes: factor
  convex: (sigma)
  lipschitz: (sigma)
  of_distance: (offset, sigma, isotropic)
  of_length: (offset)
  of_negative_length: (offset)
  of_samples: (loss)
  outside_disc: (radius, sigma)
MeanVariance:
  call: (weight)
  attributes: weight
  convex: (sigma)
  lipschitz: (sigma)
  of_distance: (offset, sigma, isotropic)
  of_samples: (loss)
  outside_disc: (radius, sigma)
VaR:
  call: (level)
  attributes: factor level
  convex: (sigma)
  lipschitz: (sigma)
  of_distance: (offset, sigma, isotropic)
  of_length: (offset)
  of_negative_length: (offset)
  of_samples: (loss)
  outside_disc: (radius, sigma)
Cost:
  call: (time=1.0, distance=1.0, effort=0.0, stage=None)
  attributes: distance effort stage time
  of_path: (system, states, inputs)
  of_states: (states)
  of_steps: (system, states, inputs)
Plan:
  call: (dt, states, inputs, covariances, epsilon, cost, certified_from=0, stats=...)
  attributes: certified_from cost covariances dt epsilon inputs states stats steps
  from_dict: (content)
  to_dict: ()
Planner:
  call: (problem, seed=0)
  attributes: problem
  holds: (plan, from_step=0)
  improve: (iterations=None, time_limit=None, *, stop=None)
  plan: (start=None, goal=None, time_limit=None, iterations=None, first=False, *, stop=None)
  replan: (start, previous=None, goal=None, time_limit=None, *, stop=None)
  summary: ()
  tree_edges: (limit=2000)
predict_start:
  call: (problem, belief, steps, plan=None, step=0)
Problem:
  call: (*, system, sensors, start, goal, world, measure, epsilon, margin=0.0, robot_radius=0.0,
    ball='position', cost=..., control=..., settings=...)
  attributes: ball ball_axes clearance constraints control cost epsilon gain goal margin measure
    robot_radius sensors settings start system world
Settings:
  call: (iterations=None, max_iterations=20000, time_limit=None, uniform_share=0.2,
    covariance='filtered')
  attributes: covariance iterations max_iterations time_limit uniform_share
Base:
  call: (kind='holonomic', offset=0.0, max_speed=..., max_turn_rate=...)
  attributes: assured_speed kind max_speed max_turn_rate offset
Scenario:
  call: (*, system, sensors, start, goal, world, measure, epsilon, margin=0.0, robot_radius=0.0,
    ball='position', cost=..., control=..., settings=..., name='scenario', frame_id='map', base=...)
  attributes: ball ball_axes base clearance constraints control cost epsilon frame_id gain goal
    margin measure name robot_radius sensors settings start system world
load_scenario:
  call: (path)
simulate:
  call: (problem, plan, runs=1, seed=0, *, replan=True, open_loop=False)
evaluate:
  call: (problem, runs=200, seed=0, *, epsilons=None, replan=True, open_loop=False, executor=None,
    progress=None)
Report:
  call: (results, seed, replan, open_loop)
  attributes: open_loop replan results seed
  from_dict: (content)
  table: ()
  to_dict: ()
