"""The notifier: tells the site's targets of alarms, and sends its heartbeats."""
