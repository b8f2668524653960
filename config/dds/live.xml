<?xml version="1.0" encoding="UTF-8"?>
<!-- For Fast DDS 3, on a vehicle and beside CARLA. docs/ros.md gives the reason. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="alks_stack" is_default_profile="true">
    <rtps>
      <propertiesPolicy>
        <properties>
          <property>
            <name>fastdds.type_propagation</name>
            <value>registration_only</value>
          </property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
</profiles>
