"""Streamlit state, background jobs and widgets."""
