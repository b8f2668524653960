"""Publishers, subscribers, QoS and DDS settings."""
