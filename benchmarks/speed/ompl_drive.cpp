// Runs OMPL's control RRT or SST on a differential drive with a convex footprint.
//
//   ompl_drive PLANNER SEED GIVE_UP_S IMPROVE_UNTIL_S < PROBLEM
//
// PROBLEM holds these numbers. A pair in brackets is for the speed and then the turn rate.
//   dt response [lowest command] [highest command] [most change in one step]
//   left right bottom top
//   start_x start_y start_yaw goal_x goal_y goal_yaw goal_radius yaw_tolerance
//   the footprint, and then each obstacle: rounding, the number of corners, and their x and y
// The output has three lines: the CPU seconds to the first plan, its commands step by step, and
// those of the best plan at the end. Without a plan there is no output.

#include <ompl/base/OptimizationObjective.h>
#include <ompl/base/goals/GoalSampleableRegion.h>
#include <ompl/base/spaces/RealVectorStateSpace.h>
#include <ompl/control/PathControl.h>
#include <ompl/control/spaces/RealVectorControlSpace.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <iomanip>
#include <iostream>

#include "timed_planner.h"

namespace ob = ompl::base;
namespace oc = ompl::control;

using Point = std::complex<double>;
enum { X, Y, YAW, SPEED, TURN_RATE };

// A convex polygon, anticlockwise, grown by `rounding`. A disc has one corner.
struct Shape {
  double rounding;
  std::vector<Point> corners;
};

struct Problem {
  double dt, response, low[2], high[2], change[2];
  double left, right, bottom, top;
  double start[5] = {}, goal[5] = {}, goal_radius, yaw_tolerance;
  Shape footprint;
  std::vector<Shape> obstacles;
};

static std::istream& operator>>(std::istream& in, Shape& shape) {
  int count = 0;
  in >> shape.rounding >> count;
  shape.corners.clear();
  for (double x, y; count-- && in >> x >> y;) shape.corners.emplace_back(x, y);
  return in;
}

static Problem readProblem(std::istream& in) {
  Problem p;
  in >> p.dt >> p.response;
  for (double* pair : {p.low, p.high, p.change}) in >> pair[0] >> pair[1];
  in >> p.left >> p.right >> p.bottom >> p.top;
  for (double* pose : {p.start, p.goal}) in >> pose[X] >> pose[Y] >> pose[YAW];
  in >> p.goal_radius >> p.yaw_tolerance >> p.footprint;
  for (Shape shape; in >> shape;) p.obstacles.push_back(shape);
  return p;
}

static double* values(const ob::State* state) {
  return state->as<ob::RealVectorStateSpace::StateType>()->values;
}

static double gap(const double* a, const double* b) {
  return std::sqrt(std::norm(Point(a[X] - b[X], a[Y] - b[Y])));
}

static double turn(const double* a, const double* b) {
  const double difference = std::abs(a[YAW] - b[YAW]);
  return std::min(difference, 2 * M_PI - difference);
}

// The distance from a point to a convex polygon, and 0 inside it.
static double distanceTo(const std::vector<Point>& polygon, Point point) {
  double least = INFINITY;
  bool inside = true;
  for (std::size_t i = 0; i < polygon.size(); ++i) {
    const Point side = polygon[(i + 1) % polygon.size()] - polygon[i], offset = point - polygon[i];
    const Point along = offset * std::conj(side) / std::max(std::norm(side), 1e-300);
    least = std::min(least, std::norm(offset - std::clamp(along.real(), 0.0, 1.0) * side));
    inside &= along.imag() > 0;
  }
  return inside ? 0 : std::sqrt(least);
}

// Whether one side of the polygon `a` has all of `b` beyond it.
static bool separates(const std::vector<Point>& a, const std::vector<Point>& b) {
  for (std::size_t i = 0; i < a.size(); ++i) {
    const Point side = std::conj(a[(i + 1) % a.size()] - a[i]);
    if (std::all_of(b.begin(), b.end(), [&](Point p) { return ((p - a[i]) * side).imag() < 0; }))
      return true;
  }
  return false;
}

// Checks the footprint exactly. A ready grid lists the obstacles that it could touch from each cell.
class Checker : public ob::StateValidityChecker {
 public:
  Checker(const ob::SpaceInformationPtr& space, const Problem& p)
      : StateValidityChecker(space), p_(p), body_(p.footprint.corners),
        columns_(1 + (p.right - p.left) / CELL), near_(columns_ * long(1 + (p.top - p.bottom) / CELL)) {
    double reach = 0;
    for (Point corner : body_) reach = std::max(reach, std::abs(corner));
    for (std::size_t cell = 0; cell < near_.size(); ++cell) {
      const Point centre(p.left + (cell % columns_ + 0.5) * CELL, p.bottom + (cell / columns_ + 0.5) * CELL);
      for (const Shape& shape : p.obstacles)
        if (distanceTo(shape.corners, centre) < shape.rounding + reach + CELL) near_[cell].push_back(&shape);
    }
  }

  bool isValid(const ob::State* state) const override {
    const double* s = values(state);
    const Point heading = std::polar(1.0, s[YAW]);
    for (std::size_t i = 0; i < body_.size(); ++i) {
      const Point c = body_[i] = Point(s[X], s[Y]) + heading * p_.footprint.corners[i];
      if (c.real() < p_.left || c.real() > p_.right || c.imag() < p_.bottom || c.imag() > p_.top) return false;
    }
    const auto& near = near_[long((s[Y] - p_.bottom) / CELL) * columns_ + long((s[X] - p_.left) / CELL)];
    return std::all_of(near.begin(), near.end(), [this](const Shape* shape) {
      if (shape->rounding > 0) return distanceTo(body_, shape->corners[0]) > shape->rounding;
      return separates(shape->corners, body_) || separates(body_, shape->corners);
    });
  }

 private:
  static constexpr double CELL = 0.1;  // m
  const Problem& p_;
  mutable std::vector<Point> body_;
  long columns_;
  std::vector<std::vector<const Shape*>> near_;
};

// The states, with a metric that weighs position most, then yaw, then the velocities.
class States : public ob::RealVectorStateSpace {
 public:
  States() : RealVectorStateSpace(5) {}
  double distance(const ob::State* from, const ob::State* to) const override {
    const double *a = values(from), *b = values(to);
    const double velocities = std::abs(a[SPEED] - b[SPEED]) + std::abs(a[TURN_RATE] - b[TURN_RATE]);
    return gap(a, b) + 0.5 * turn(a, b) + 0.25 * velocities;
  }
};

// A disc of positions and a range of headings, at any velocity.
class Goal : public ob::GoalSampleableRegion {
 public:
  Goal(const ob::SpaceInformationPtr& space, const Problem& p) : GoalSampleableRegion(space), p_(p) {
    setThreshold(1);
  }
  double distanceGoal(const ob::State* state) const override {
    const double* s = values(state);
    return std::max(gap(s, p_.goal) / p_.goal_radius, turn(s, p_.goal) / p_.yaw_tolerance);
  }
  void sampleGoal(ob::State* state) const override { std::copy_n(p_.goal, 5, values(state)); }
  unsigned maxSampleCount() const override { return 1; }

 private:
  const Problem& p_;
};

// The duration. An objective sees only a motion's ends, so their mean velocities give the time.
class Duration : public ob::OptimizationObjective {
 public:
  using OptimizationObjective::OptimizationObjective;
  ob::Cost stateCost(const ob::State*) const override { return identityCost(); }
  ob::Cost motionCost(const ob::State* from, const ob::State* to) const override {
    const double *a = values(from), *b = values(to);
    const double speed = std::abs(a[SPEED] + b[SPEED]) / 2, rate = std::abs(a[TURN_RATE] + b[TURN_RATE]) / 2;
    return ob::Cost((gap(a, b) + turn(a, b)) / std::max(speed + rate, 0.01));
  }
};

// DifferentialDrive.step, with Simpson's rule for the position.
static void step(const Problem& p, const double* from, const double* command, double* to) {
  double after[2];
  for (int i : {0, 1})
    after[i] = from[SPEED + i] + std::clamp(p.response * (command[i] - from[SPEED + i]), -p.change[i], p.change[i]);
  const double yaw = from[YAW] + (from[TURN_RATE] + after[1]) * p.dt / 2;
  const double midway = from[YAW] + (3 * from[TURN_RATE] + after[1]) * p.dt / 8;
  const Point shift = (from[SPEED] * std::polar(1.0, from[YAW]) + after[0] * std::polar(1.0, yaw) +
                       2 * (from[SPEED] + after[0]) * std::polar(1.0, midway)) * (p.dt / 6);
  const double next[] = {from[X] + shift.real(), from[Y] + shift.imag(), std::remainder(yaw, 2 * M_PI), after[0], after[1]};
  std::copy_n(next, 5, to);
}

static oc::SpaceInformationPtr makeSpace(const Problem& p) {
  auto states = std::make_shared<States>();
  ob::RealVectorBounds box(5), limits(2);
  box.low = {p.left, p.bottom, -M_PI, p.low[0], p.low[1]};
  box.high = {p.right, p.top, M_PI, p.high[0], p.high[1]};
  states->setBounds(box);
  auto commands = std::make_shared<oc::RealVectorControlSpace>(states, 2);
  limits.low = {p.low[0], p.low[1]};
  limits.high = {p.high[0], p.high[1]};
  commands->setBounds(limits);

  auto space = std::make_shared<oc::SpaceInformation>(states, commands);
  space->setStateValidityChecker(std::make_shared<Checker>(space, p));
  space->setStatePropagator([&p](const ob::State* from, const oc::Control* command, double, ob::State* to) {
    step(p, values(from), command->as<oc::RealVectorControlSpace::ControlType>()->values, values(to));
  });
  space->setPropagationStepSize(p.dt);
  space->setMinMaxControlDuration(1, 10);
  space->setup();
  return space;
}

// The commands of the quickest plan so far.
static void printBest(const ob::ProblemDefinition& query) {
  const oc::PathControl* best = nullptr;
  for (const auto& solution : query.getSolutions())
    if (!solution.approximate_ && (!best || solution.path_->length() < best->length()))
      best = solution.path_->as<oc::PathControl>();
  oc::PathControl path(*best);
  path.interpolate();
  for (const oc::Control* command : path.getControls())
    for (int i : {0, 1}) std::cout << command->as<oc::RealVectorControlSpace::ControlType>()->values[i] << ' ';
  std::cout << '\n';
}

int main(int count, char** arguments) {
  if (count != 5) return 2;
  const bool sst = std::string(arguments[1]) == "SST";
  const double give_up = std::stod(arguments[3]), improve_until = std::stod(arguments[4]);
  ompl::msg::noOutputHandler();
  ompl::RNG::setSeed(std::stoul(arguments[2]) + 1);
  const Problem p = readProblem(std::cin);

  auto space = makeSpace(p);
  auto query = std::make_shared<ob::ProblemDefinition>(space);
  ob::ScopedState<> start(space);
  start = std::vector<double>(p.start, p.start + 5);
  query->addStartState(start);
  query->setGoal(std::make_shared<Goal>(space, p));
  auto objective = std::make_shared<Duration>(space);
  objective->setCostThreshold(objective->infiniteCost());  // stop at the first plan
  query->setOptimizationObjective(objective);

  TimedPlanner planner(space, query, sst, p.high[0] * p.dt);
  planner.solveUntil(give_up);
  const double first = planner.elapsed();
  auto solutions = query->getSolutions();
  if (solutions.empty() || solutions.front().approximate_) return 0;
  std::cout << std::setprecision(17) << first << '\n';
  printBest(*query);
  objective->setCostThreshold(objective->identityCost());
  if (sst && first < improve_until) planner.solveUntil(improve_until);
  printBest(*query);
}
