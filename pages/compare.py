from onestep.dashboard.page import page

with page("Compare", "What do X, Z and Y look like on one draw?"):
    pass
