// Carries Gazebo's topics over standard input and output, until the input ends.
//
// The arguments come in threes: GZ_TO_ROS or ROS_TO_GZ, a topic, and its type. A line is the
// number of such an entry, from 0, and then a message in protobuf's JSON.

#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <map>
#include <string>

#include <google/protobuf/util/json_util.h>
#include <gz/msgs/Factory.hh>
#include <gz/transport/Node.hh>

namespace json = google::protobuf::util;
using gz::transport::MessageInfo;
using gz::transport::Node;

[[noreturn]] static void fail(const std::string &problem) {
  std::cerr << "error: " << problem << std::endl;
  std::_Exit(1);
}

static bool listen(Node &node, int entry, const std::string &topic, const std::string &type) {
  const auto write = [entry, type](const char *data, size_t size, const MessageInfo &) {
    const auto message = gz::msgs::Factory::New(type);
    std::string text;
    if (message->ParseFromArray(data, size) && json::MessageToJsonString(*message, &text).ok()) {
      std::printf("%d %s\n", entry, text.c_str());
      std::fflush(stdout);
    }
  };
  return node.SubscribeRaw(topic, write, type);
}

int main(int count, char **words) {
  if (count == 1) return 0;  // a trial of whether its libraries load
  Node node;
  std::map<int, std::pair<Node::Publisher, std::string>> outlets;
  for (int entry = 0; 3 * entry + 3 < count; ++entry) {
    const std::string direction = words[3 * entry + 1], topic = words[3 * entry + 2],
                      type = words[3 * entry + 3];
    if (!gz::msgs::Factory::New(type)) fail("Gazebo has no message " + type);
    if (direction == "ROS_TO_GZ") {
      outlets[entry] = {node.Advertise(topic, type), type};
      if (!outlets[entry].first) fail("cannot publish on Gazebo's topic " + topic);
    } else if (!listen(node, entry, topic, type)) {
      fail("cannot listen to Gazebo's topic " + topic);
    }
  }
  int entry;
  for (std::string text; std::cin >> entry && std::getline(std::cin, text);) {
    auto &[publisher, type] = outlets.at(entry);
    const auto message = gz::msgs::Factory::New(type);
    if (json::JsonStringToMessage(text, message.get()).ok()) publisher.Publish(*message);
  }
}
