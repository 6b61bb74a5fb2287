"""What drivers share: serial ports, lines of text over any link, and SCPI."""
