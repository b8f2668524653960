std_msgs/Header header
derived_object_msgs/Object[] objects
