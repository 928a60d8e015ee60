"""A stream's alarms: their states and their wording."""
