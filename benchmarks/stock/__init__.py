"""The yardstick: a stock one-row ModelViewSet with token authentication, served beside Closeout's own routes."""
