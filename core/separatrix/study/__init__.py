"""A study's settings, and the stages that compute it."""
