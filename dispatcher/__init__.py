"""Online: the Dispatcher, and around it the executive, its clock, journal and MQTT."""
