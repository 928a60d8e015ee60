"""Charts over several sensors."""
