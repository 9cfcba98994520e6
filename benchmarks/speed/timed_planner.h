// OMPL's control RRT or SST, set up and timed in the same way for every race.

#pragma once

#include <ompl/control/planners/rrt/RRT.h>
#include <ompl/control/planners/sst/SST.h>

#include <ctime>

// Its clock counts CPU seconds from the end of the set-up.
class TimedPlanner {
 public:
  // `stride` is the length of one step at top speed, in m.
  TimedPlanner(const ompl::control::SpaceInformationPtr& space, const ompl::base::ProblemDefinitionPtr& problem,
               bool sst, double stride) {
    planner_ = std::make_shared<ompl::control::RRT>(space);
    if (sst) {
      auto sparse = std::make_shared<ompl::control::SST>(space);
      sparse->setSelectionRadius(2 * stride);
      sparse->setPruningRadius(stride);
      planner_ = sparse;
    }
    planner_->setProblemDefinition(problem);
    planner_->setup();
    began_ = std::clock();
  }

  double elapsed() const { return double(std::clock() - began_) / CLOCKS_PER_SEC; }

  void solveUntil(double time) {
    unsigned calls = 0;  // the CPU's clock is slow to read
    planner_->solve(ompl::base::PlannerTerminationCondition([&] { return ++calls % 256 == 0 && elapsed() >= time; }));
  }

 private:
  ompl::base::PlannerPtr planner_;
  std::clock_t began_;
};
