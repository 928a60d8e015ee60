"""The page, the API and the management routes. They only read the engine."""
