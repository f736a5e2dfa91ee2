"""Closeout: default management for a clearing house."""
