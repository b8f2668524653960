# One frame of one sensor. An empty list says that the sensor saw nothing.
# Written by `make msg` from alks_stack.core.types.objects.

std_msgs/Header header  # frame_id is the frame that the values are in
string sensor  # tells the lists of several sensors apart
DetectionColumns detections
float64 range_ahead  # m from the front that the sensor can see in today's conditions; set NaN if not measured
float64 range_behind  # m from the rear; unless this is given, it sees nothing behind; set NaN if not measured
bool blind  # soiled or blocked, by the sensor's own diagnosis
bool relative  # vx and vy are relative to the sensor, not over ground
bool ground_truth  # a simulator's own list: it sees all round, and needs no self-check
