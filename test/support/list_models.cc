// Loads a world with sdformat, and prints each model's name, links, joints, x and y.
#include <iostream>

#include <sdf/Model.hh>
#include <sdf/Root.hh>
#include <sdf/World.hh>

int main(int, char **arguments) {
  sdf::Root root;
  const sdf::Errors errors = root.Load(arguments[1]);
  for (const auto &error : errors) {
    std::cerr << error.Message() << "\n";
  }
  if (!errors.empty()) {
    return 1;
  }
  const sdf::World *world = root.WorldByIndex(0);
  for (uint64_t index = 0; index < world->ModelCount(); ++index) {
    const sdf::Model *model = world->ModelByIndex(index);
    std::cout << model->Name() << " " << model->LinkCount() << " " << model->JointCount() << " "
              << model->RawPose().X() << " " << model->RawPose().Y() << "\n";
  }
}
