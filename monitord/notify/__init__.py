"""Sends alarm events: `Delivery` takes them from the outbox to each destination's `Notifier`.

A new kind of destination is a module with a `Notifier`, which `Delivery.configure` makes.
`Delivery.add` decides what is queued for whom, so routing and grouping belong there.
"""
