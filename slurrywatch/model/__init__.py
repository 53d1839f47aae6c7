"""What the stages share: the fleet's constants, samples, alarms and events."""
