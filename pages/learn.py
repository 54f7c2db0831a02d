from rfq_core.dashboard.learn import show_lesson
from rfq_core.dashboard.navigation import page

with page("learn"):
    show_lesson()
