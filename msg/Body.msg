# A road user or object as it really is, in odom.
# Written by `make msg` from alks_stack.core.types.truth.

# What an object is. Sources are often wrong about this; trust size and motion first.
uint8 KIND_UNKNOWN=0
uint8 KIND_CAR=1
uint8 KIND_TRUCK=2
uint8 KIND_MOTORCYCLE=3
uint8 KIND_BICYCLE=4
uint8 KIND_PEDESTRIAN=5
uint8 KIND_OBSTACLE=6

string name
uint8 kind  # see KIND_*
float64 x  # m, centre of the box
float64 y  # m
float64 heading  # rad
float64 vx  # m/s
float64 vy  # m/s
float64 length  # m
float64 width  # m
float64 height  # m
float64 front_axle  # m from the centre forward to the front axle
float64 tyre_span  # m between the outer edges of the front tyres
