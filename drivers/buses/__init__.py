"""Serial ports, I2C, GPIO and sysfs, as the device drivers use them."""
