// Runs OMPL's control RRT and SST on a double integrator, with the margin as a ready grid.
//
//   ompl_linear GRID rows columns x0 y0 resolution dt max_accel max_speed
//
// GRID holds one byte for each cell, not 0 where the robot may be. Each line of input is a query:
//   planner seed start_x start_y goal_x goal_y goal_radius give_up_s [checkpoint_s ...]
// Each line of output is the CPU seconds to the first plan, its cost, and the cost at each checkpoint.
// A cost is time plus length, and "inf" where there is no plan.

#include <ompl/base/OptimizationObjective.h>
#include <ompl/base/goals/GoalSampleableRegion.h>
#include <ompl/base/spaces/RealVectorStateSpace.h>
#include <ompl/control/PathControl.h>
#include <ompl/control/spaces/RealVectorControlSpace.h>

#include <cmath>
#include <fstream>
#include <iostream>
#include <iterator>
#include <sstream>

#include "timed_planner.h"

namespace ob = ompl::base;
namespace oc = ompl::control;

struct World {
  std::vector<char> free;
  long rows, columns;
  double x0, y0, resolution, dt, max_accel, max_speed;
};

// A state is (x, y, vx, vy).
static double* values(const ob::State* state) {
  return state->as<ob::RealVectorStateSpace::StateType>()->values;
}

static double gap(const double* a, const double* b) { return std::hypot(a[0] - b[0], a[1] - b[1]); }

// A disc of positions, at any velocity.
class Disc : public ob::GoalSampleableRegion {
 public:
  Disc(const ob::SpaceInformationPtr& space, double x, double y, double radius)
      : GoalSampleableRegion(space), centre_{x, y, 0, 0} {
    setThreshold(radius);
  }
  double distanceGoal(const ob::State* state) const override { return gap(values(state), centre_); }
  void sampleGoal(ob::State* state) const override { std::copy_n(centre_, 4, values(state)); }
  unsigned maxSampleCount() const override { return 1; }

 private:
  double centre_[4];
};

// Length plus time. An objective sees only a motion's ends, so their mean speed gives the time.
class TimeAndLength : public ob::OptimizationObjective {
 public:
  TimeAndLength(const ob::SpaceInformationPtr& space, double slowest)
      : OptimizationObjective(space), slowest_(slowest) {}
  ob::Cost stateCost(const ob::State*) const override { return identityCost(); }
  ob::Cost motionCost(const ob::State* from, const ob::State* to) const override {
    const double *a = values(from), *b = values(to);
    const double speed = (std::hypot(a[2], a[3]) + std::hypot(b[2], b[3])) / 2;
    return ob::Cost(gap(a, b) * (1 + 1 / std::max(speed, slowest_)));
  }

 private:
  double slowest_;
};

static oc::SpaceInformationPtr makeSpace(const World& w) {
  auto states = std::make_shared<ob::RealVectorStateSpace>(4);
  ob::RealVectorBounds box(4);
  box.low = {w.x0, w.y0, -w.max_speed, -w.max_speed};
  box.high = {w.x0 + w.columns * w.resolution, w.y0 + w.rows * w.resolution, w.max_speed, w.max_speed};
  states->setBounds(box);
  auto inputs = std::make_shared<oc::RealVectorControlSpace>(states, 2);
  ob::RealVectorBounds limits(2);
  limits.setLow(-w.max_accel);
  limits.setHigh(w.max_accel);
  inputs->setBounds(limits);

  auto space = std::make_shared<oc::SpaceInformation>(states, inputs);
  space->setStateValidityChecker([&w](const ob::State* state) {
    const double* s = values(state);
    const long column = std::floor((s[0] - w.x0) / w.resolution);
    const long row = std::floor((s[1] - w.y0) / w.resolution);
    return row >= 0 && row < w.rows && column >= 0 && column < w.columns &&
           w.free[row * w.columns + column] && s[2] * s[2] + s[3] * s[3] <= w.max_speed * w.max_speed;
  });
  space->setStatePropagator([](const ob::State* from, const oc::Control* input, double dt, ob::State* to) {
    const double* u = input->as<oc::RealVectorControlSpace::ControlType>()->values;
    for (int axis : {0, 1}) {
      const double position = values(from)[axis], velocity = values(from)[axis + 2];
      values(to)[axis] = position + velocity * dt + u[axis] * dt * dt / 2;
      values(to)[axis + 2] = velocity + u[axis] * dt;
    }
  });
  space->setPropagationStepSize(w.dt);
  space->setMinMaxControlDuration(1, 10);
  space->setup();
  return space;
}

static double bestCost(const ob::ProblemDefinition& problem) {
  double best = INFINITY;
  for (const auto& solution : problem.getSolutions()) {
    if (solution.approximate_) continue;
    oc::PathControl path(*solution.path_->as<oc::PathControl>());
    path.interpolate();
    double cost = path.length();  // of a control path: its duration
    for (std::size_t i = 1; i < path.getStateCount(); ++i)
      cost += gap(values(path.getState(i - 1)), values(path.getState(i)));
    best = std::min(best, cost);
  }
  return best;
}

static void answer(const World& world, std::istream& query) {
  std::string name;
  unsigned seed;
  double x, y, goal_x, goal_y, radius, give_up;
  query >> name >> seed >> x >> y >> goal_x >> goal_y >> radius >> give_up;
  ompl::RNG::setSeed(seed + 1);

  auto space = makeSpace(world);
  auto problem = std::make_shared<ob::ProblemDefinition>(space);
  ob::ScopedState<> start(space);
  start = std::vector<double>{x, y, 0, 0};
  problem->addStartState(start);
  problem->setGoal(std::make_shared<Disc>(space, goal_x, goal_y, radius));
  auto objective = std::make_shared<TimeAndLength>(space, world.max_speed / 10);
  objective->setCostThreshold(objective->infiniteCost());  // stop at the first plan
  problem->setOptimizationObjective(objective);

  TimedPlanner planner(space, problem, name == "SST", world.max_speed * world.dt);
  planner.solveUntil(give_up);
  const double first = planner.elapsed();
  std::cout << first << ' ' << bestCost(*problem);
  objective->setCostThreshold(objective->identityCost());
  for (double checkpoint; query >> checkpoint;) {
    if (name == "SST" && checkpoint > planner.elapsed()) planner.solveUntil(checkpoint);
    std::cout << ' ' << (first <= checkpoint ? bestCost(*problem) : INFINITY);
  }
  std::cout << std::endl;
}

int main(int count, char** arguments) {
  if (count != 10) return 2;
  ompl::msg::noOutputHandler();
  std::ifstream grid(arguments[1], std::ios::binary);
  auto number = [&](int index) { return std::stod(arguments[index]); };
  const World world{{std::istreambuf_iterator<char>(grid), {}}, std::stol(arguments[2]), std::stol(arguments[3]),
                    number(4), number(5), number(6), number(7), number(8), number(9)};
  for (std::string line; std::getline(std::cin, line);) {
    std::istringstream query(line);
    answer(world, query);
  }
}
