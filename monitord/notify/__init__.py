"""Sends alarms: `Delivery` takes them from the outbox to each destination's `Notifier`.

MQTT and webhooks get every event. For people, `grouping` decides what shares a message, `message`
writes it, `markup` fits it to the service, and `service` sends it through Apprise.

A new kind of destination is a module with a `Notifier`, which `Delivery.configure` makes.
"""
