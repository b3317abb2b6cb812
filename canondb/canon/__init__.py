"""Canonical forms and their keys."""
