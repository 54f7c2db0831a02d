import rfq_core.dashboard.preload
from rfq_core.dashboard.learn import show_lesson, show_model
from rfq_core.dashboard.navigation import page

with page("learn", "The model, and five short lessons on why it is fitted robustly."):
    show_model()
    show_lesson()
