"""Outlooks: what holding a flight is expected to cost after this epoch."""

from coordinators.outlook.model import Outlook, checked_outlook, load_outlook

__all__ = ["Outlook", "checked_outlook", "load_outlook"]
