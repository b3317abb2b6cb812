"""The one way from items or raw records to forms and keys."""
