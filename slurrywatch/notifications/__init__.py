"""Alarms to mail, chat and webhooks, through Apprise."""
