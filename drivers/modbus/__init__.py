"""Temperature controllers on Modbus."""
